import { QuiverError, within } from "../../../base/error.ts";
import type { Runtime } from "../../../state/runtime.ts";
import type { Case } from "./cases-file.ts";
import { assertApplicable, Evaluator, type EvaluatorOptions } from "./evaluator.ts";
import { buildRequest } from "./request.ts";
import type { Seed } from "./seed.ts";

const outcome = (allowed: boolean) => (allowed ? "allowed" : "denied");

/** Runs every case from the seed. `source` names their file in a failure. */
export async function runCases(
  runtime: Runtime,
  source: string,
  cases: Case[],
  options: EvaluatorOptions & { seed: Seed },
) {
  const prepared = cases.map((each) => {
    const place = `${source}: line ${each.line}`;
    const request = within(place, () => buildRequest(each.attempt, options.database));
    within(place, () => assertApplicable(request, options.seed));
    return { ...each, place, request };
  });
  return Evaluator.with(runtime, options, async (evaluator) => {
    const failed: typeof prepared = [];
    for (const [done, each] of prepared.entries()) {
      runtime.progress("running cases", { done, total: cases.length });
      const { allowed } = await evaluator.decide(each.request).catch((error: unknown) => {
        throw error instanceof QuiverError
          ? error.with({ message: `${each.place}: ${error.message}` })
          : error;
      });
      if (allowed !== each.allowed) failed.push(each);
    }
    const neverRan = await evaluator.linesNeverRun();
    const failures = [];
    for (const { name, line: caseLine, allowed, request } of failed) {
      const { line, reason } = await evaluator.explain(request);
      failures.push({
        case: name,
        caseLine,
        expected: outcome(allowed),
        got: outcome(!allowed),
        line,
        reason,
      });
    }
    const counts = { passed: cases.length - failed.length, failed: failed.length };
    return { failures, summary: { ...counts, neverRan, engine: evaluator.engine } };
  });
}
