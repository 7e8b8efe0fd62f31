# The Debian package. `make dist` builds what it names, and sets ARCH and VERSION.
name: lastcall
arch: ${ARCH}
version: ${VERSION}
section: net
priority: optional
maintainer: Lastcall maintainers <maintainers@users.noreply.lastcall.example>
homepage: https://github.com/lastcall/lastcall
license: MIT
description: |-
  stock exchange matching engine
  Continuous trading and the opening and closing calls, with order entry over
  OUCH and FIX, an ITCH feed, a journal and failover.
depends: [passwd]
contents:
  - {src: "dist/lastcall-linux-${ARCH}", dst: /usr/bin/lastcall, expand: true, file_info: {mode: 0755}}
  - {dst: /etc/lastcall, type: dir, file_info: {mode: 0750}}
  - {src: packaging/server.toml, dst: /etc/lastcall/server.toml, type: config|noreplace, file_info: {mode: 0644}}
  - {src: packaging/lastcall.service, dst: /usr/lib/systemd/system/lastcall.service, file_info: {mode: 0644}}
  - {src: dist/stage/completion.bash, dst: /usr/share/bash-completion/completions/lastcall, file_info: {mode: 0644}}
  - {src: dist/stage/completion.zsh, dst: /usr/share/zsh/vendor-completions/_lastcall, file_info: {mode: 0644}}
  - {src: dist/stage/completion.fish, dst: /usr/share/fish/vendor_completions.d/lastcall.fish, file_info: {mode: 0644}}
  - {src: dist/NOTICES, dst: /usr/share/doc/lastcall/copyright, file_info: {mode: 0644}}
  # The manual links to the examples, so the two lie side by side as they do in the source.
  - {src: docs, dst: /usr/share/doc/lastcall/manual, type: tree}
  - {src: examples, dst: /usr/share/doc/lastcall/examples, type: tree}
scripts:
  postinstall: packaging/postinst
  preremove: packaging/prerm
  postremove: packaging/postrm
