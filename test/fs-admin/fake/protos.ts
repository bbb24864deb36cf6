import { createRequire } from "node:module";
import protobuf from "protobufjs";

const descriptors = createRequire(import.meta.url)("@google-cloud/firestore-api/protos/protos.json");
const root = protobuf.Root.fromJSON(descriptors);
root.resolveAll();

const HTTP = {
  INVALID_ARGUMENT: 400,
  FAILED_PRECONDITION: 400,
  PERMISSION_DENIED: 403,
  NOT_FOUND: 404,
  ALREADY_EXISTS: 409,
  ABORTED: 409,
  RESOURCE_EXHAUSTED: 429,
};

export class Refusal extends Error {
  constructor(status, message, details = undefined) {
    super(message);
    this.status = status;
    this.details = details;
    this.http = HTTP[status];
  }
}

export function demand(condition, message, status = "INVALID_ARGUMENT") {
  if (!condition) throw new Refusal(status, message);
}

/** The mixins' own protos carry generic URLs. These are Firestore's, from its service configuration. */
const OPERATION_RULES = {
  ListOperations: { get: "/v1/{name=projects/*/databases/*}/operations" },
  GetOperation: { get: "/v1/{name=projects/*/databases/*/operations/*}" },
  CancelOperation: { post: "/v1/{name=projects/*/databases/*/operations/*}:cancel", body: "*" },
};

function route(rpc, rule, method) {
  const verb = ["get", "post", "patch", "delete"].find((name) => rule[name]);
  const [, before, field, pattern, after] = rule[verb].match(/^(.*)\{(.*)=(.*)\}(.*)$/);
  return {
    rpc,
    verb: verb.toUpperCase(),
    url: new RegExp(`^${before}(${pattern.replaceAll("*", "[^/:]+")})${after}$`),
    field: protobuf.util.camelCase(field),
    body: rule.body && protobuf.util.camelCase(rule.body),
    requestType: method?.resolvedRequestType,
    responseType: method?.resolvedResponseType,
  };
}

const operations = root.lookupService("google.longrunning.Operations").methods;
const ROUTES = [
  ...root.lookupService("google.firestore.admin.v1.FirestoreAdmin").methodsArray.map((method) => {
    const rule = method.parsedOptions.find((option) => option["(google.api.http)"])["(google.api.http)"];
    return route(method.name, rule, method);
  }),
  ...Object.entries(OPERATION_RULES).map(([rpc, rule]) => route(rpc, rule, operations[rpc])),
  route("ListLocations", { get: "/v1/{name=projects/*}/locations" }),
];

const STRING_FORMS = {
  ".google.protobuf.Timestamp": /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?Z$/,
  ".google.protobuf.Duration": /^\d+(\.\d{1,9})?s$/,
  ".google.protobuf.FieldMask": /^[a-zA-Z.]+(,[a-zA-Z.]+)*$/,
};

function conformValue(field, value, options) {
  const { resolvedType: type, fullName } = field;
  if (type instanceof protobuf.Enum) {
    const name = typeof value === "number" ? type.valuesById[value] : value;
    demand(name in type.values, `Invalid value at ${fullName}: ${value}`);
    return options.numbers ? type.values[name] : name;
  }
  if (type) return conform(type, value, options);
  const form = { string: /^string /, bool: /^\w+ (true|false)$/ }[field.type] ?? /^\w+ -?\d+$/;
  demand(form.test(`${typeof value} ${value}`), `Invalid value at ${fullName}: ${value}`);
  return value;
}

/** Checks proto3 JSON against a message type, and returns it with enums as names or as numbers. */
function conform(type, json, options) {
  if (type.fullName in STRING_FORMS) {
    demand(STRING_FORMS[type.fullName].test(json), `Invalid ${type.name}: ${json}`);
    return json;
  }
  demand(json?.constructor === Object, `Invalid JSON payload received. ${type.name} must be a message.`);
  if (type.fullName === ".google.protobuf.Any") {
    const { "@type": url, ...fields } = json;
    const packed = root.lookup(`.${url.split("/")[1]}`);
    return packed ? { "@type": url, ...conform(packed, fields, options) } : json;
  }
  for (const { name, oneof } of type.oneofsArray)
    demand(oneof.filter((member) => json[member] !== undefined).length < 2, `oneof ${name} is set twice`);
  for (const { name, options: marks } of options.request ? type.fieldsArray : []) {
    const required = marks?.["(google.api.field_behavior)"] === "REQUIRED";
    demand(!required || json[name] !== undefined, `${type.name}.${name} is required`);
  }
  // An empty map, like an absent one, is not there once it is parsed.
  const given = Object.entries(json).filter(
    ([name, value]) => value !== undefined && !(type.fields[name]?.map && Object.keys(value).length === 0),
  );
  return Object.fromEntries(
    given.map(([name, value]) => {
      const field = type.fields[name];
      demand(field, `Invalid JSON payload received. Unknown name "${name}" in ${type.name}`);
      const one = (item) => conformValue(field, item, options);
      return [name, field.repeated ? value.map(one) : one(value)];
    }),
  );
}

/** The RPC and the checked request message that an HTTP request stands for. */
export function transcode({ method, url, json }) {
  const { pathname, searchParams } = new URL(url, "http://fake");
  const found = ROUTES.find((candidate) => candidate.verb === method && candidate.url.test(pathname));
  demand(found, `no method at ${method} ${pathname}`, "NOT_FOUND");
  const { $alt, ...message } = Object.fromEntries(searchParams);
  if (found.body) Object.assign(message, found.body === "*" ? json : { [found.body]: json });
  const [outer, inner] = found.field.split(".");
  const name = decodeURIComponent(found.url.exec(pathname)[1]);
  if (inner) demand(json?.constructor === Object, "Invalid JSON payload received. Root must be a message.");
  message[outer] = inner ? { ...message[outer], [inner]: name } : name;

  const { rpc, requestType, responseType } = found;
  const numbers = $alt === "json;enum-encoding=int";
  return {
    rpc,
    project: name.split("/")[1],
    request: requestType ? conform(requestType, message, { request: true }) : message,
    encode: (reply) => (responseType ? conform(responseType, reply, { numbers }) : reply),
  };
}

export function packed(type, fields = {}) {
  return { "@type": `type.googleapis.com/google.firestore.admin.v1.${type}`, ...fields };
}
