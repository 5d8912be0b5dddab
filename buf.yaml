version: v2
modules:
  - path: proto
  - path: internal/store/record
    lint:
      # The records are no API: their format has a version of its own in etcd.
      use: [STANDARD]
      except: [PACKAGE_DIRECTORY_MATCH, PACKAGE_VERSION_SUFFIX]
lint:
  use: [STANDARD]
breaking:
  use: [FILE]
