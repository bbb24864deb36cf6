import { usageError } from "../../base/error.ts";
import { secret } from "../../base/secrets.ts";
import { type InputOf, option, repeatedOption, toggle } from "../../cli/parameter.ts";
import { inlineOrFile, parsed } from "../../cli/values.ts";
import { unlessEmpty } from "../../gemini/shared/unless-empty.ts";
import type { McpServer, RequestSettings } from "../../gemini/text/request.ts";

const place = parsed((typed) => {
  const [, north, east] = typed.match(/^\s*([+-]?\d+(?:\.\d+)?)\s*,\s*([+-]?\d+(?:\.\d+)?)\s*$/) ?? [];
  const [latitude, longitude] = [Number(north), Number(east)];
  if (Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180) return { latitude, longitude };
  throw usageError(
    `${JSON.stringify(typed)} is not a latitude and a longitude`,
    "Write it in degrees, like --near 59.91,10.75 or --near=-33.87,151.21.",
  );
});

const storeName = parsed((typed) => {
  const id = typed.trim().replace(/^fileSearchStores\//, "");
  if (/^[\w-]+$/.test(id)) return `fileSearchStores/${id}`;
  throw usageError(
    `${JSON.stringify(typed)} is not a store's name`,
    "Write it like fileSearchStores/manuals-12ab.",
  );
});

const mcpServer = parsed((typed): McpServer => {
  const [, name, url = ""] = typed.match(/^([\w-]+)=(https?:\/\/.+)$/i) ?? [];
  if (name !== undefined && URL.canParse(url)) return { name, url };
  throw usageError("expected a name and the server's URL", "Write it like docs=https://mcp.example.com/mcp.");
});

const mcpHeader = inlineOrFile((content) => {
  const [, server, name = "", value = ""] = content.trim().match(/^([\w-]+)=([\w-]+):\s*(.+)$/) ?? [];
  // An error may echo a token without the scheme that stands before it.
  secret(value.replace(/^\S+ /, ""));
  if (server !== undefined) return { server, name, value };
  throw usageError(
    "expected a server's name and a header",
    "Write it like 'docs=Authorization: Bearer TOKEN'.",
  );
});

/** Tools that Google runs for the model, beyond those that can be counted or cached. */
export const serverToolFlags = {
  maps: toggle("Let the model look places up in Google Maps, and list them as sources"),
  near: option("LAT,LNG", "Where the user is; implies --maps", place),
  fileSearch: repeatedOption("STORE", "Let the model search this File Search store", storeName),
  mcp: repeatedOption("NAME=URL", "Let the model call a remote MCP server, which Google contacts", mcpServer),
  mcpHeader: repeatedOption(
    "NAME=HEADER",
    "A header for that server, as 'NAME=Key: value' or @file",
    mcpHeader,
  ),
};

export function serverToolsFrom(flags: InputOf<typeof serverToolFlags>): RequestSettings {
  const { maps, near, fileSearch, mcp, mcpHeader } = flags;
  const names = mcp.map(({ name }) => name);
  const repeated = names.find((name, index) => names.indexOf(name) < index);
  if (repeated) throw usageError(`two MCP servers are named ${repeated}`, "Give each --mcp its own name.");
  const stray = mcpHeader.find(({ server }) => !names.includes(server));
  if (stray)
    throw usageError(
      `--mcp-header: no --mcp is named ${stray.server}`,
      "Use the name before the = of an --mcp.",
    );
  const servers = mcp.map((server) => {
    const own = mcpHeader.filter((header) => header.server === server.name);
    return {
      ...server,
      headers: unlessEmpty(Object.fromEntries(own.map(({ name, value }) => [name, value]))),
    };
  });
  return {
    maps: near ?? (maps ? {} : undefined),
    fileSearch: unlessEmpty([...new Set(fileSearch)]),
    mcp: unlessEmpty(servers),
  };
}
