about: The battery is planned by price pairs, and the loads follow their rules
timeline:
  - {at: 1m, fault: solver_fails, lasts: 22m}
  - {expect: {site.faults.solver: {contains: price pairs}, site.plan.absent: null}, within: 16m}
  - {at: 31m, expect: {site.faults.solver: (absent)}}
