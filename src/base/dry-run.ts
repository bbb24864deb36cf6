/**
 * Thrown in place of sending, by the last code before the network. The command line prints the request
 * and exits 0, so no command can send by forgetting to check `--dry-run`.
 */
export class DryRun extends Error {
  readonly request: Record<string, unknown>;

  constructor(request: Record<string, unknown>) {
    super("dry run");
    this.request = request;
  }
}
