import type { protos } from "@google-cloud/firestore-api";
import { isRecord } from "../../base/json/json.ts";
import { fromMicros, splitMicros, toMicros } from "../shared/timestamp.ts";
import { type Document, doubleValue, type Fields, type Value } from "../shared/wire.ts";

type ProtoValue = protos.google.firestore.v1.IValue;

export function restTime(time: protos.google.protobuf.ITimestamp | null | undefined): string {
  return fromMicros(
    BigInt(String(time?.seconds ?? 0)) * 1_000_000n + BigInt(Math.floor((time?.nanos ?? 0) / 1000)),
  );
}

function restFields(fields: Record<string, ProtoValue> | null | undefined): Fields {
  return Object.fromEntries(Object.entries(fields ?? {}).map(([name, value]) => [name, restValue(value)]));
}

/** A decoded message holds only the member of `Value` that was sent. 64-bit integers arrive as strings. */
function restValue(value: ProtoValue): Value {
  const { stringValue, booleanValue, referenceValue, integerValue, bytesValue, geoPointValue } = value;
  if (typeof stringValue === "string") return { stringValue };
  if (typeof booleanValue === "boolean") return { booleanValue };
  if (typeof referenceValue === "string") return { referenceValue };
  if (typeof value.doubleValue === "number") return doubleValue(value.doubleValue);
  if (integerValue !== undefined && integerValue !== null) return { integerValue: String(integerValue) };
  if (value.timestampValue) return { timestampValue: restTime(value.timestampValue) };
  if (bytesValue instanceof Uint8Array) return { bytesValue: Buffer.from(bytesValue).toString("base64") };
  if (geoPointValue)
    return {
      geoPointValue: { latitude: geoPointValue.latitude ?? 0, longitude: geoPointValue.longitude ?? 0 },
    };
  if (value.arrayValue) return { arrayValue: { values: value.arrayValue.values?.map(restValue) } };
  return value.mapValue ? { mapValue: { fields: restFields(value.mapValue.fields) } } : { nullValue: null };
}

export function restDocument({ name, fields, updateTime }: protos.google.firestore.v1.IDocument): Document {
  return { name: name ?? "", fields: restFields(fields), updateTime: restTime(updateTime) };
}

/** A REST request as the gRPC encoder takes it. They differ in times, null, doubles and the limit's wrapper. */
export function grpcMessage(rest: unknown): unknown {
  if (Array.isArray(rest)) return rest.map(grpcMessage);
  if (!isRecord(rest)) return rest;
  const convert = (key: string, member: unknown) => {
    if (key === "nullValue" && member === null) return "NULL_VALUE";
    if (key === "doubleValue" && typeof member === "string") return Number(member);
    if (key === "limit" && typeof member === "number") return { value: member };
    if (key !== "timestampValue" || typeof member !== "string") return grpcMessage(member);
    const [seconds, micros] = splitMicros(toMicros(member));
    return { seconds: String(seconds), nanos: Number(micros) * 1000 };
  };
  const members = Object.entries(rest).filter(([, member]) => member !== undefined);
  return Object.fromEntries(members.map(([key, member]) => [key, convert(key, member)]));
}
