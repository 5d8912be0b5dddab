# Two tenants on one software switch. Both call their ports 1 and 2.
devices:
  # For real hosts, add Linux interfaces: interfaces: {10: veth0, 11: veth1}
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
    entries: router-entries.json
    ports: {1: 10, 2: 11} # virtual: physical
    cpu_port: 255
    device_id: 1
    listen: 127.0.0.1:50051

  - name: bridge
    tenant: blue
    device: lab
    program: bridge.p4
    ports: {1: 20, 2: 21}
    cpu_port: 64
    device_id: 2
    listen: 127.0.0.1:50052
