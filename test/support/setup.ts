import * as fc from "fast-check";

process.env.METADATA_SERVER_DETECTION = "none";

// Properties are seeded, so a run can be repeated. QUIVER_TEST_SEED explores other cases.
fc.configureGlobal({ seed: Number(process.env.QUIVER_TEST_SEED ?? 20261220) });
