name: hems
version: 0.1.0
slug: hems
description: A home energy controller that explains each decision
arch: [aarch64, amd64]
startup: application
timeout: 110
host_network: true
uart: true
services: ["mqtt:want"]
map: [{type: addon_config, read_only: false}]
webui: "http://[HOST]:[PORT:8470]"
watchdog: "http://[HOST]:[PORT:8470]/healthz"
options: {fuse_a: 25, phases: 3}
schema: {fuse_a: "int(6,3000)", phases: "int(1,3)"}
