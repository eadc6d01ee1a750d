# For openapi-python-client, which leaves out the answers whose types it does not know.
content_type_overrides:
  image/svg+xml: text/plain
  application/xml: application/octet-stream
  application/vnd.openxmlformats-officedocument.spreadsheetml.sheet: application/octet-stream
post_hooks: []
