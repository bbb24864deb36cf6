import { hideSecretsOf } from "../../agents/permissions/environment-secrets.ts";
import { SUPERVISE, supervise } from "../../agents/specialists/supervisor.ts";
import { PANE, runPane } from "../../agents/window/pane.ts";
import { main } from "../../cli/main.ts";
import { Reporter } from "../../cli/reporter.ts";
import program from "./program.ts";

hideSecretsOf(process.env);
if (process.argv[2] === SUPERVISE) await supervise((notice) => new Reporter(process.env).line({ notice }));
else if (process.argv[2] === PANE) runPane(process.argv[3] ?? "");
else await main(program);
