import { protos } from "@google-cloud/firestore-api";

const { StructuredPipeline } = protos.google.firestore.v1;

/** A structured pipeline as the server would decode it, so that two spellings of one message compare equal. */
export function asSent(structured) {
  const decoded = StructuredPipeline.decode(
    StructuredPipeline.encode(
      StructuredPipeline.fromObject(JSON.parse(JSON.stringify(structured), fromRest)),
    ).finish(),
  );
  return StructuredPipeline.toObject(decoded, { longs: String });
}

function fromRest(key, value) {
  if (key === "nullValue") return "NULL_VALUE";
  if (key !== "timestampValue" || typeof value !== "string") return value;
  const fraction = value.match(/\.(\d+)Z/)?.[1] ?? "";
  return { seconds: Math.floor(Date.parse(value) / 1000), nanos: Number(fraction.padEnd(9, "0")) };
}

/** What Google's library would send for a pipeline. It builds this with no server. */
export function sdkRequest(db, pipeline, options) {
  return asSent(pipeline._toStructuredPipeline(options)._toProto(db._serializer));
}
