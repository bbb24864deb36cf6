import { FieldValue, Firestore, Pipelines, Timestamp } from "@google-cloud/firestore";
import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { QuiverError } from "../../../src/base/error.ts";
import { parseExactJson } from "../../../src/base/json/json.ts";
import { readPipeline } from "../../../src/firestore/pipeline/stages.ts";
import { asSent, sdkRequest } from "../../fs-data/support/pipeline.ts";

const { field, ...P } = Pipelines;
const db = new Firestore({ projectId: "demo-p" });
const orders = () => db.pipeline().collection("orders");
const read = (text) => readPipeline(parseExactJson(text), "projects/demo-p/databases/(default)/documents");
const refusal = (text) => {
  try {
    read(text);
  } catch (error) {
    return error;
  }
};

describe("builds what Google's library builds", () => {
  it.each([
    ['{"collection":"users/ada/orders"}', () => db.pipeline().collection("users/ada/orders")],
    ['{"collectionGroup":"orders"}', () => db.pipeline().collectionGroup("orders")],
    ['{"stage":"collection","args":[{"path":"orders"}]}', orders],
    ['{"database":true}', () => db.pipeline().database()],
    ['{"documents":["a/b","c/d"]}', () => db.pipeline().documents(["a/b", "c/d"])],
    [
      '{"collection":"a","options":{"force_index":"primary"}}',
      () => db.pipeline().collection({ collection: "a", forceIndex: "primary" }),
    ],
  ])("for the source %s", (stage, build) => {
    expect(asSent({ pipeline: { stages: read(`[${stage}]`).stages } })).toEqual(sdkRequest(db, build()));
  });

  it.each([
    [
      '{"where":"id == 9007199254740993 and (a.b < 1.5 or tags contains x) and at >= 2026-01-02T03:04:05.000006Z"}',
      (p) =>
        p.where(
          P.and(
            field("id").equal(9007199254740993n),
            P.or(field("a.b").lessThan(1.5), field("tags").arrayContains("x")),
            field("at").greaterThanOrEqual(new Timestamp(1767323045, 6000)),
          ),
        ),
    ],
    [
      '{"where":"a in [x, 1] and b not-in [y] and c contains-any [z] and d != null and e == [1]"}',
      (p) =>
        p.where(
          P.and(
            field("a").equalAny(["x", 1]),
            field("b").notEqualAny(["y"]),
            field("c").arrayContainsAny(["z"]),
            field("d").notEqual(null),
            field("e").equal([1]),
          ),
        ),
    ],
    ['{"where":"__name__ == o1"}', (p) => p.where(field("__name__").equal(db.doc("orders/o1")))],
    [
      '{"where":{"and":["n > 1",{"like":[{"toLower":"name"},"a%"]},{"equalAny":["s",["x"]]}]}}',
      (p) =>
        p.where(
          P.and(field("n").greaterThan(1), field("name").toLower().like("a%"), field("s").equalAny(["x"])),
        ),
    ],
    [
      '{"aggregate":{"n":{"count":[]},"mean":{"avg":"total"},"top":{"max":"total"},"big":{"countIf":"total > 9"}},"groupBy":["status",{"city":"to.city"}]}',
      (p) =>
        p.aggregate({
          accumulators: [
            P.countAll().as("n"),
            P.average("total").as("mean"),
            P.maximum("total").as("top"),
            P.countIf(field("total").greaterThan(9)).as("big"),
          ],
          groups: ["status", field("to.city").as("city")],
        }),
    ],
    ['{"aggregate":{"all":{"sum":"total"}}}', (p) => p.aggregate(P.sum("total").as("all"))],
    [
      '{"select":["a.b",{"cost":{"multiply":["price",{"field":"count"}]}}]},{"distinct":"cost"}',
      (p) => p.select("a.b", field("price").multiply(field("count")).as("cost")).distinct("cost"),
    ],
    [
      '{"addFields":{"m":{"map":{"k":["x",{"field":"y"}]}},"t":{"value":"x"}}},{"removeFields":["a","b"]},{"replaceWith":"m"}',
      (p) =>
        p
          .addFields(P.map({ k: ["x", field("y")] }).as("m"), P.constant("x").as("t"))
          .removeFields("a", "b")
          .replaceWith("m"),
    ],
    [
      '{"sort":["total desc","a",{"asc":{"abs":"n"}}]},{"offset":2},{"limit":3},{"sample":1}',
      (p) =>
        p
          .sort(field("total").descending(), field("a").ascending(), field("n").abs().ascending())
          .offset(2)
          .limit(3)
          .sample(1),
    ],
    ['{"unnest":"tags","as":"tag","indexField":"i"}', (p) => p.unnest(field("tags").as("tag"), "i")],
    ['{"union":[{"collection":"old"}]}', (p) => p.union(db.pipeline().collection("old"))],
    [
      '{"limit":5,"search":"waffles -syrup","sort":{"desc":{"score":[]}},"addFields":{"s":{"score":[]}},"languageCode":"en"}',
      (p) =>
        p.search({
          query: "waffles -syrup",
          sort: P.score().descending(),
          addFields: [P.score().as("s")],
          limit: 5,
          languageCode: "en",
        }),
    ],
    [
      '{"findNearest":"v","vector":[1,0.5],"distance":"dot-product","limit":3,"distanceField":"d"}',
      (p) =>
        p.findNearest({
          field: "v",
          vectorValue: [1, 0.5],
          distanceMeasure: "dot_product",
          limit: 3,
          distanceField: "d",
        }),
    ],
    [
      '{"select":{"d":{"cosineDistance":["v",[1,2]]}}}',
      (p) =>
        p.select(
          field("v")
            .cosineDistance(FieldValue.vector([1, 2]))
            .as("d"),
        ),
    ],
    [
      '{"let":{"who":"user"}},{"addFields":{"u":{"array":{"pipeline":[{"collection":"users"},{"where":{"equal":["id",{"variable":"who"}]}}]}}}}',
      (p) =>
        p.define(field("user").as("who")).addFields(
          db
            .pipeline()
            .collection("users")
            .where(field("id").equal(P.variable("who")))
            .toArrayExpression()
            .as("u"),
        ),
    ],
    [
      '{"stage":"later","args":["x",{"fields":{"a":{"function":"novel","args":["y",{"field":"z"}]}}}],"options":{"n":1}}',
      (p) =>
        p.rawStage("later", ["x", { a: new P.FunctionExpression("novel", [P.constant("y"), field("z")]) }], {
          n: 1,
        }),
    ],
  ])("for %s", (stages, build) => {
    const ours = read(`[{"collection":"orders"},${stages}]`).stages;
    expect(asSent({ pipeline: { stages: ours } })).toEqual(sdkRequest(db, build(orders())));
  });
});

it("keeps a whole double a double, which Google's library cannot", () => {
  const [, { args }] = read('[{"collection":"c"},{"where":{"equal":["n",2.0]}}]').stages;
  expect(args[0].functionValue.args[1]).toEqual({ doubleValue: 2 });
});

it("refuses a stage that writes, however it is spelled and wherever it is nested", () => {
  const writing = fc
    .constantFrom("update", "delete", "insert", "upsert", "DELETE", "Update", " delete")
    .chain((name) => fc.constantFrom({ [name]: {} }, { stage: name }));
  const nestings = [
    (stages) => ({ union: stages }),
    (stages) => ({ addFields: { a: { array: [{ pipeline: stages }] } } }),
    (stages) => ({ where: { not: { exists: { pipeline: stages } } } }),
    (stages) => ({ limit: 1, options: { a: { pipeline: stages } } }),
    (stages) => ({
      stage: "x",
      args: [{ fields: { a: { function: "f", options: { b: [{ pipeline: stages }] } } } }],
    }),
  ];
  fc.assert(
    fc.property(writing, fc.array(fc.constantFrom(...nestings), { maxLength: 4 }), (stage, around) => {
      const inner = around.reduce((nested, nest) => nest([{ collection: "c" }, nested]), stage);
      expect(refusal(JSON.stringify([{ collection: "c" }, inner]))).toMatchObject({
        exit: 9,
        code: "WRITE_REFUSED",
      });
    }),
  );
});

it.each([
  ['{"wher":"a == 1"}', /unknown stage "wher"/],
  ['{"where":"a == 1","limit":1}', /where takes no "limit"/],
  ['{"limit":1.5}', /stage 2: limit: expected a whole number/],
  ['{"select":{"c":{"multiply":["a","b"]}}}', /"b" is text here/],
  ['{"aggregate":{"s":{"sum":"$total"}}}', /"\$total" is not a field/],
  ['{"aggregate":{"s":{"$sum":"total"}}}', /\$sum: this is not the name of a function/],
  ['{"select":"a, b"}', /is not a field/],
  ['{"select":["a","a"]}', /given twice/],
  ['{"sort":{"total":-1}}', /expected an order/],
  ['{"findNearest":"v"}', /"vector" is missing/],
])("names the slip in %s", (stage, message) => {
  expect(refusal(`[{"collection":"c"},${stage}]`)).toMatchObject({
    exit: 2,
    message: expect.stringMatching(message),
  });
});

it("reads any JSON as a stage, or refuses it with a usage error", () => {
  const key = fc.constantFrom(
    "select",
    "sort",
    "where",
    "stage",
    "search",
    "aggregate",
    "constructor",
    "map",
    "field",
  );
  fc.assert(
    fc.property(key, key, fc.jsonValue({ maxDepth: 2 }), (outer, inner, json) => {
      for (const content of [json, { [inner]: json }]) {
        const error = refusal(JSON.stringify([{ collection: "c" }, { [outer]: content }]));
        if (error) expect(error).toBeInstanceOf(QuiverError);
      }
    }),
  );
});
