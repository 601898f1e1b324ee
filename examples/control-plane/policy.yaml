# A control plane for a fleet of nodes, on the organization ladder. Each role includes those below it:
#
#   org:viewer     reads nodes and tasks
#   org:operator   also reads artifacts, submits tasks and acts on approvals
#   org:admin      also manages nodes and tasks
#
# Only enrolled workers send heartbeats, claim tasks and submit results.

permissions:
  nodes:read: { description: See nodes, granted_to: [org:viewer] }
  tasks:read: { description: See tasks, granted_to: [org:viewer] }
  artifacts:read: { description: Download what tasks made, granted_to: [org:operator] }
  tasks:submit: { description: Submit a task, granted_to: [org:operator] }
  approvals:act: { description: 'See, grant and reject approvals', granted_to: [org:operator] }
  # org:admin has every application permission.
  nodes:manage: { description: 'Add, change and remove nodes' }
  tasks:manage: { description: 'Change, cancel and delete tasks' }

gateways:
  control-plane:
    org: default
    routes:
      - { match: GET /health, public: true }

      # These come first, as the first match decides. Without `types`, a key with the scope would pass too.
      - { match: 'POST /nodes/:id/heartbeat', scopes: [worker], types: [agent] }
      - { match: POST /tasks/claim, scopes: [worker], types: [agent] }
      - { match: 'POST /tasks/:id/result', scopes: [worker], types: [agent] }

      - { match: GET /nodes, permission: nodes:read }
      - { match: 'GET /nodes/:id', permission: nodes:read }
      - { match: GET /tasks, permission: tasks:read }
      - { match: 'GET /tasks/:id', permission: tasks:read }
      # EventSource cannot set a header, so this takes ?api_key=.
      - { match: 'GET /tasks/:id/events', permission: tasks:read, query_key: true }

      - { match: GET /artifacts, permission: artifacts:read }
      - { match: GET /artifacts/*, permission: artifacts:read }
      - { match: POST /tasks, permission: tasks:submit }
      - { match: GET /approvals, permission: approvals:act }
      - { match: 'POST /approvals/:id/approve', permission: approvals:act }
      - { match: 'POST /approvals/:id/reject', permission: approvals:act }

      - { match: POST /nodes, permission: nodes:manage }
      - { match: 'PUT|PATCH|DELETE /nodes/:id', permission: nodes:manage }
      - { match: 'POST /tasks/:id/cancel', permission: tasks:manage }
      - { match: 'PUT|PATCH|DELETE /tasks/:id', permission: tasks:manage }
