/**
 * Parts of Bun that no executable uses. `--trim` keeps whatever it cannot prove unused, so they are named.
 * A call to one would throw ERR_FEATURE_REMOVED, which the end-to-end tests would meet.
 */
export const UNUSED_FEATURES = [
  ...["bundler", "test", "inspector", "profiler", "plugin", "bun-jsc", "node-vm", "worker", "webassembly"],
  ...[
    "native-code",
    "native-addons",
    "ffi",
    "shell",
    "webview",
    "dialogs",
    "process-report",
    "cron",
    "secrets",
  ],
  ...[
    "serve",
    "http3",
    "udp",
    "sql",
    "redis",
    "s3",
    "fs-router",
    "cookie",
    "csrf",
    "url-pattern",
    "password",
  ],
  ...["image", "archive", "html-rewriter", "markdown", "yaml", "toml", "json5", "jsonc", "jsonl", "xml"],
  ...["glob", "semver", "color", "temporal", "intl", "source-maps"],
];
