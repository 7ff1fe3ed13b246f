# Three zcamp nodes behind one address: nutcracker --conf-file twemproxy.yml
zcamp:
  listen: 127.0.0.1:22121
  redis: true
  hash: murmur
  distribution: ketama
  hash_tag: "{}"
  timeout: 1000
  # An ejected node's keys would be written to the others, and be stale there or
  # on the node itself when it returns. Without ejection they fail until it does.
  auto_eject_hosts: false
  # Named nodes keep their keys when their addresses change.
  servers:
    - 127.0.0.1:7001:1 node1
    - 127.0.0.1:7002:1 node2
    - 127.0.0.1:7003:1 node3
