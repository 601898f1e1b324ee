# The coordinator's admin is `org:admin`, which holds every application permission.
permissions:
  runner:work: { description: 'Register, take runs and report on them' }
  runs:create: { description: Start a run of a blueprint }
  runs:read: { description: See runs }
  blueprints:read: { description: See blueprints }

roles:
  runner: { permissions: [runner:work] }
  user: { permissions: [runs:create, runs:read:own, blueprints:read] }
  guard: { permissions: [access:check] }

static_keys:
  # The coordinator's own key can ask about callers, and do nothing else.
  - { name: coordinator, from_env: COORDINATOR_KEY, scope: service, role: guard }
  - { name: admin, from_env: ADMIN_KEY, scope: admin, role: org:admin }
  - { name: runner-1, from_env: RUNNER_KEY, scope: worker, role: runner }
  - { name: user-1, from_env: USER_KEY, scope: service, role: user, allowed_resources: [blueprint/triage] }
