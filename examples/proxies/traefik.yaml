# Guards a service with Keyward: a dynamic configuration for Traefik's file provider. It follows Traefik's
# documentation, and has not been run. Change the two addresses, the rule and the gateway's name.
# Start Keyward with KEYWARD_TRUST_PROXY set to Traefik's address.

http:
  routers:
    control-plane:
      rule: PathPrefix(`/`)
      middlewares: [keyward]
      service: control-plane

  middlewares:
    keyward:
      forwardAuth:
        address: http://127.0.0.1:8080/gateway/control-plane
        # With true, X-Forwarded-Method and X-Forwarded-Uri could come from the client.
        trustForwardHeader: false
        authResponseHeaders:
          - X-Auth-Subject
          - X-Auth-Name
          - X-Auth-Type
          - X-Auth-Org
          - X-Auth-Scope
          - X-Auth-Actor
          - X-Auth-Own-Only

  services:
    control-plane:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:3000
