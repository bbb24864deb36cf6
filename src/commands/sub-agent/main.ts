import { hideSecretsOf } from "../../agents/permissions/environment-secrets.ts";
import { SUPERVISE, supervise } from "../../agents/specialists/supervisor.ts";
import { main } from "../../cli/main.ts";
import { Reporter } from "../../cli/reporter.ts";
import program from "./program.ts";

hideSecretsOf(process.env);
if (process.argv[2] === SUPERVISE) await supervise((notice) => new Reporter(process.env).line({ notice }));
else await main(program);
