"""The gateway: HTTP routes, file reading, exports, the web page and the `epikal` command."""
