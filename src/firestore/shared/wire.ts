import type { protos } from "@google-cloud/firestore-api";

/** Fields whose JSON form does not follow from their generated type. */
interface Respelled {
  integerValue: string;
  /** A string for NaN, the infinities and negative zero. */
  doubleValue: number | string;
  nullValue: null | "NULL_VALUE";
}

type HasKeys<T, Keys> = [keyof T, Keys] extends [Keys, keyof T] ? true : false;

/** One of Google's generated message types, as it travels in REST JSON. */
type Rest<T> = T extends Uint8Array
  ? string
  : T extends readonly (infer Item)[]
    ? Rest<Item>[]
    : T extends object
      ? HasKeys<T, "seconds" | "nanos"> extends true
        ? string
        : HasKeys<T, "value"> extends true
          ? number
          : { [Key in keyof T]: Key extends keyof Respelled ? Respelled[Key] : Rest<NonNullable<T[Key]>> }
      : T;

export type Value = Rest<protos.google.firestore.v1.IValue>;
export type Fields = Record<string, Value>;
export type Document = Rest<protos.google.firestore.v1.IDocument> & { name: string };
export type Write = Rest<protos.google.firestore.v1.IWrite>;
export type WriteResult = Rest<protos.google.firestore.v1.IWriteResult>;
export type Precondition = Rest<protos.google.firestore.v1.IPrecondition>;
export type FieldTransform = Rest<protos.google.firestore.v1.DocumentTransform.IFieldTransform>;
export type StructuredQuery = Rest<protos.google.firestore.v1.IStructuredQuery>;
export type Filter = Rest<protos.google.firestore.v1.StructuredQuery.IFilter>;
export type Aggregation = Rest<protos.google.firestore.v1.StructuredAggregationQuery.IAggregation>;

type WithDocument<Message, Key extends string> = Omit<Rest<Message>, Key> & { [K in Key]?: Document };

/** Each custom method's request and reply. The last four stream an array of replies. */
export interface Methods {
  commit: [Rest<protos.google.firestore.v1.ICommitRequest>, Rest<protos.google.firestore.v1.ICommitResponse>];
  batchWrite: [
    Rest<protos.google.firestore.v1.IBatchWriteRequest>,
    Rest<protos.google.firestore.v1.IBatchWriteResponse>,
  ];
  listCollectionIds: [
    Rest<protos.google.firestore.v1.IListCollectionIdsRequest>,
    Rest<protos.google.firestore.v1.IListCollectionIdsResponse>,
  ];
  batchGet: [
    Rest<protos.google.firestore.v1.IBatchGetDocumentsRequest>,
    WithDocument<protos.google.firestore.v1.IBatchGetDocumentsResponse, "found">,
  ];
  runQuery: [
    Rest<protos.google.firestore.v1.IRunQueryRequest>,
    WithDocument<protos.google.firestore.v1.IRunQueryResponse, "document">,
  ];
  runAggregationQuery: [
    Rest<protos.google.firestore.v1.IRunAggregationQueryRequest>,
    Rest<protos.google.firestore.v1.IRunAggregationQueryResponse>,
  ];
  executePipeline: [
    Rest<protos.google.firestore.v1.IExecutePipelineRequest>,
    Rest<protos.google.firestore.v1.IExecutePipelineResponse>,
  ];
}

export interface DocumentPage {
  documents?: Document[];
  nextPageToken?: string;
}

/** `JSON.stringify` drops the sign of zero and writes null for NaN, so those travel as strings. */
export function doubleValue(number: number): Value {
  if (Object.is(number, -0)) return { doubleValue: "-0.0" };
  return { doubleValue: Number.isFinite(number) ? number : String(number) };
}

const NEGATIVE_ZERO = /-0(\.0+)?\s*[,}]/;

/** Parses a reply so that writing it out again changes no value. */
export function parseReply<T>(text: string): T {
  if (!NEGATIVE_ZERO.test(text)) return JSON.parse(text);
  return JSON.parse(text, (key, value) => (key === "doubleValue" && Object.is(value, -0) ? "-0.0" : value));
}

const LONG_DOUBLE = /"doubleValue":(-?[\d.]{16,}(?:e[-+]\d+)?|-?[\d.]+e[-+]\d+)/g;

/**
 * Protobuf's JSON takes a double as a number or as a string. fireemu reads a long number one bit off and
 * the string exactly, so every server is sent the string.
 */
export function stringifyRequest(request: unknown): string {
  return JSON.stringify(request).replace(LONG_DOUBLE, '"doubleValue":"$1"');
}

/** The name of the document that a write changes. */
export function writtenName(write: Write): string {
  return write.update?.name ?? write.delete ?? "";
}
