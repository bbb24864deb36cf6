import manifest from "../../package.json" with { type: "json" };

/** Defined by a release build. A nightly's version is in no file. */
declare const QUIVER_RELEASE: string | undefined;

export const VERSION: string = typeof QUIVER_RELEASE === "string" ? QUIVER_RELEASE : manifest.version;
