import { isDeepStrictEqual } from "node:util";
import { demand, packed } from "./protos.ts";

const AUTOMATIC = [{ order: "ASCENDING" }, { order: "DESCENDING" }, { arrayConfig: "CONTAINS" }].map(
  (mode) => ({
    queryScope: "COLLECTION",
    fields: [mode],
  }),
);

const FILTERS = {
  "indexConfig.usesAncestorConfig:false": (field) => !field.indexConfig.usesAncestorConfig,
  "ttlConfig:*": (field) => field.ttlConfig,
};

/** A Standard database adds `__name__`: last, or before a vector. */
function completed(fields) {
  if (fields.some(({ fieldPath }) => fieldPath === "__name__")) return fields;
  const last = fields.at(-1);
  const name = { fieldPath: "__name__", order: last.order ?? "ASCENDING" };
  return last.vectorConfig ? [...fields.slice(0, -1), name, last] : [...fields, name];
}

/** What each edition refuses, and what it fills in. */
function withDefaults(index, standard) {
  const search = index.fields.some(({ searchConfig }) => searchConfig);
  demand(!(standard && (search || index.unique)), "This index requires an Enterprise database.");
  const densities = standard ? ["SPARSE_ALL"] : search ? ["SPARSE_ANY"] : ["DENSE", "SPARSE_ANY"];
  const { density = densities[0] } = index;
  demand(densities.includes(density), `density ${density} is not supported for this index`);
  const text = index.fields.some(({ searchConfig }) => searchConfig?.textSpec) && {
    searchIndexOptions: {
      textLanguage: "und",
      textLanguageOverrideFieldPath: "language",
      ...index.searchIndexOptions,
    },
  };
  return { apiScope: "ANY_API", ...index, density, ...text };
}

function indexName(state, name) {
  const [, collection, id] = name.match(/collectionGroups\/(.*)\/indexes\/(.*)/);
  const anyGroup = state.within(state.indexes, name).find((index) => index.name.endsWith(`/${id}`));
  return collection === "-" ? (anyGroup?.name ?? name) : name;
}

/** A field with the indexes in force: its own, the nearest map's, the collection's `*`, or the automatic ones. */
export function effectiveField(state, name) {
  const [, group, fieldPath] = name.match(/^(.*\/fields\/)(.*)$/);
  const segments = fieldPath.match(/`(?:[^`\\]|\\.)*`|[^.]+/g);
  const lineage = [...segments.map((_, cut) => segments.slice(0, segments.length - cut).join(".")), "*"];
  const source = lineage.find((path) => state.fields.get(group + path)?.indexConfig);
  const config = state.fields.get(group + source)?.indexConfig;
  const automatic = state.databaseOf(name).databaseEdition === "ENTERPRISE" ? [] : AUTOMATIC;
  const indexes = (config ? (config.indexes ?? []) : automatic).map(({ queryScope, fields: [mode] }) => ({
    queryScope,
    fields: [{ ...mode, fieldPath }],
    state: "READY",
  }));
  const usesAncestorConfig = source !== fieldPath || undefined;
  const leaving = state.showsTtlBeingRemoved && state.ttlRemovals.has(name) ? { state: "ACTIVE" } : undefined;
  return {
    name,
    indexConfig: { indexes, usesAncestorConfig },
    ttlConfig: state.fields.get(name)?.ttlConfig ?? leaving,
  };
}

/** Composite indexes and field settings, by RPC. */
export const indexRpcs = {
  CreateIndex: (state, { parent, index }) => {
    const standard = state.databaseOf(parent).databaseEdition === "STANDARD";
    demand(index.queryScope && index.fields?.length, "query_scope and fields must be set");
    const fields = standard ? completed(index.fields) : index.fields;
    demand(!fields.slice(0, -1).some((field) => field.vectorConfig), "the vector field must be last");
    demand(
      fields.every(({ vectorConfig }) => !vectorConfig || vectorConfig.flat),
      "vector type must be set",
    );
    const single = fields.length === 2 && fields[1].fieldPath === "__name__";
    demand(
      !(standard && single && fields[1].order === (fields[0].order ?? "ASCENDING")),
      "this index is not necessary, configure using single field index controls",
    );
    const spec = withDefaults({ ...index, fields }, standard);
    const twin = [...state.indexes.values()].find(
      ({ name, state: _, ...other }) => name.startsWith(`${parent}/`) && isDeepStrictEqual(other, spec),
    );
    demand(!twin, `index already exists with index ID = ${twin?.name.split("/").at(-1)}`, "ALREADY_EXISTS");
    const stored = { ...spec, name: `${parent}/indexes/${state.nextId("index")}`, state: "CREATING" };
    state.indexes.set(stored.name, stored);
    const finish = () => packed("Index", Object.assign(stored, { state: "READY" }));
    const fail = () => Object.assign(stored, { state: "NEEDS_REPAIR" });
    return state.start(parent, "IndexOperationMetadata", { index: stored.name }, finish, fail);
  },
  // The real server, too, ignores the collection group in `parent`.
  ListIndexes: (state, request) =>
    state.page("indexes", state.within(state.indexes, request.parent), request),
  GetIndex: (state, { name }) => state.find(state.indexes, indexName(state, name)),
  // Deleting an index that is gone succeeds.
  DeleteIndex: (state, { name }) => void state.indexes.delete(indexName(state, name)),

  GetField: (state, { name }) => state.databaseOf(name) && effectiveField(state, name),
  ListFields: (state, request) => {
    const tests = (request.filter ?? "").split(" OR ").map((term) => FILTERS[term]);
    demand(tests.every(Boolean), "only explicitly overridden fields can be listed");
    const defaults = {
      name: `${state.databaseOf(request.parent).name}/collectionGroups/__default__/fields/*`,
      indexConfig: { indexes: AUTOMATIC },
    };
    const stored = state.within(state.fields, request.parent).map(({ name }) => effectiveField(state, name));
    const fields = [defaults, ...stored].filter((field) => tests.some((test) => test(field)));
    return state.page("fields", fields, request);
  },
  UpdateField: (state, { field, updateMask = "indexConfig,ttlConfig" }) => {
    const { name } = field;
    const [, group, path] = name.match(/^(.*\/fields\/)(.*)$/);
    demand(/^(\*|(([a-z_]\w*|`([^`\\]|\\.)+`)(\.|$))+)$/i.test(path), `invalid field path ${path}`);
    for (const { fields, queryScope } of field.indexConfig?.indexes ?? [])
      demand(queryScope && fields.length === 1 && fields[0].fieldPath === path, "invalid single field index");
    const enterprise = state.databaseOf(name).databaseEdition === "ENTERPRISE";
    demand(!(enterprise && field.indexConfig?.indexes?.length), "single field indexes are not supported");
    const rival = state
      .within(state.fields, name)
      .filter((other) => other.name !== name && other.name.startsWith(group))
      .some((other) => other.ttlConfig || state.ttlRemovals.has(other.name));
    // Production, too, names the path that was asked for, and not the one that has the policy.
    demand(
      !(field.ttlConfig && rival),
      `The collection group '${group.split("/").at(-3)}' can only have at most '1' field(s) marked with TTL but already has TTL configurations set on path '${path}'. Please delete at least one and try again.`,
      "RESOURCE_EXHAUSTED",
    );

    const stored = state.fields.get(name) ?? { name };
    const hadTtl = Boolean(stored.ttlConfig);
    state.fields.set(name, stored);
    for (const setting of updateMask.split(",")) {
      demand(/^(indexConfig|ttlConfig)$/.test(setting), `invalid mask path ${setting}`);
      stored[setting] = field[setting];
    }
    if (stored.ttlConfig) stored.ttlConfig = { state: "CREATING", ...stored.ttlConfig };
    const removesTtl = hadTtl && !stored.ttlConfig;
    if (removesTtl) state.ttlRemovals.add(name);
    const ttlConfigDelta = removesTtl ? { changeType: "REMOVE" } : field.ttlConfig && { changeType: "ADD" };
    return state.start(name, "FieldOperationMetadata", { field: name, ttlConfigDelta }, () => {
      if (removesTtl) state.ttlRemovals.delete(name);
      if (stored.ttlConfig) stored.ttlConfig.state = "ACTIVE";
      return packed("Field", effectiveField(state, name));
    });
  },
};
