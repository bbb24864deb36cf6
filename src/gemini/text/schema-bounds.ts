import { boundsIn, withoutBounds } from "../shared/tools/bounds.ts";
import type { Toolbox } from "../shared/tools/toolbox.ts";
import type { RequestSettings } from "./request.ts";

/**
 * The same settings without the bounds that a refusal names, or without any where it names none. Only those
 * go that are checked here: of the reply's schema, and of tools that are run here. Undefined if there are none.
 */
export function relaxBounds(settings: RequestSettings, toolbox: Toolbox | undefined, refusal: string) {
  const { schema, functions } = settings;
  const isChecked = (name: string) => toolbox !== undefined && !toolbox.lacksCommand(name);
  const checked = [
    schema,
    ...(functions ?? []).filter(({ name }) => isChecked(name)).map((f) => f.parameters),
  ];
  const used = [...new Set(checked.flatMap(boundsIn))];
  const words = refusal.toLowerCase().replaceAll("_", "").split(/\W+/);
  const named = used.filter((keyword) => words.includes(keyword.toLowerCase()));
  const keywords = named.length > 0 ? named : used;
  if (keywords.length === 0) return undefined;
  const relaxed: RequestSettings = {
    ...settings,
    schema: schema && withoutBounds(schema, keywords),
    functions: functions?.map((tool) =>
      isChecked(tool.name) ? { ...tool, parameters: withoutBounds(tool.parameters, keywords) } : tool,
    ),
  };
  return { settings: relaxed, keywords };
}
