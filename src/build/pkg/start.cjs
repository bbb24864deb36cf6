// A single executable of Node 24 can start only a CommonJS script, which cannot await at the top. So this
// one serves the real program, an ES module, from the executable's assets.
const { registerHooks } = require("node:module");
const { getAsset } = require("node:sea");
const { pathToFileURL } = require("node:url");
const { constants, runInThisContext } = require("node:vm");

const main = pathToFileURL(process.execPath).href;

registerHooks({
  resolve: (specifier, context, next) =>
    specifier === main ? { url: main, shortCircuit: true } : next(specifier, context),
  load: (url, context, next) =>
    url === main ? { format: "module", source: getAsset("main"), shortCircuit: true } : next(url, context),
});

// The import() of this script itself knows only built-in modules.
runInThisContext(`import(${JSON.stringify(main)})`, {
  importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER,
});
