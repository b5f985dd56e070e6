# scanplane config pack sign examples/policy-pack.yaml --key signing-key.pem >baseline.jws
# scanplane config pack install baseline.jws

name: baseline
# Raise it with every change: only a higher version replaces an installed pack.
version: 1
# The one tenant that can install it. Add `environment` or `sets` to govern less.
tenant: default

policies:
  - name: separate-groups
    kind: rule
    expression: "protected && risk >= 20"
    effect: allow_with_obligations
    message: from a risk of 20, approvers come from different groups, and not from the requester's
    obligations:
      approvals: 2
      separate_groups: true

  - name: breaking-change
    kind: rule
    expression: "env == 'prod' && change.breaking > 0"
    effect: allow_with_obligations
    message: a breaking change in prod takes an approver and an admin
    obligations:
      approvals: 2
      required_roles: [approver, admin]

  - name: no-plain-secrets
    kind: rule
    expression: "env == 'prod' && change.plaintext_secrets > 0"
    effect: deny
    message: prod takes secrets only as kvref:// references

# A set's schema can use this one as {"$ref": "urn:scanplane:schema:database"}.
schemas:
  database:
    type: object
    required: [host]
    properties:
      host: {type: string}
      password: {x-secret-ref: true}
