# Two tenants, each with a chain of three switches, on one software switch.
devices:
  - name: lab
    target: soft

tenants:
  - name: red
  - name: blue

switches:
  - name: router
    tenant: red
    device: lab
    program: router.p4
    entries: red-router.json
    ports: {1: 10}
    device_id: 1

  - name: nat
    tenant: red
    device: lab
    program: nat.p4
    entries: red-nat.json
    device_id: 2

  - name: balancer
    tenant: red
    device: lab
    program: balancer.p4
    entries: red-balancer.json
    ports: {2: 11, 3: 12}
    device_id: 3

  - name: firewall
    tenant: blue
    device: lab
    program: firewall.p4
    entries: blue-firewall.json
    ports: {1: 20}
    device_id: 1

  - name: nat
    tenant: blue
    device: lab
    program: nat.p4
    entries: blue-nat.json
    device_id: 2

  - name: balancer
    tenant: blue
    device: lab
    program: balancer.p4
    entries: blue-balancer.json
    ports: {2: 21, 3: 22}
    device_id: 3

links:
  - [red/router:2, red/nat:1]
  - [red/nat:2, red/balancer:1]
  - [blue/firewall:2, blue/nat:1]
  - [blue/nat:2, blue/balancer:1]
