import { Timestamp } from "@google-cloud/firestore";
import { database } from "../support/firestore.ts";

/** A small shop with the flaws that real data has. */
export async function shop(emulator?) {
  const box = await database(emulator);
  const customer = (id) => box.db.doc(`customers/${id}`);
  const at = (time) => Timestamp.fromDate(new Date(time));
  await box.seed({
    "customers/ada": {
      name: "Ada",
      email: "Ada@Example.com",
      tier: "gold",
      phone_number: "01",
      joined: "2025-03-01",
      address: { city: "Bath" },
    },
    "customers/bob": {
      name: "Bob",
      email: "ada@example.com",
      phone: "02",
      joined: at("2025-04-01T10:00:00Z"),
    },
    "customers/emile": {
      name: "ÉMILE Zola",
      email: "emile@example.com",
      tier: null,
      phone_number: 33n,
      joined: "2025-05-02T12:30:00+02:00",
      address: { city: "Paris" },
    },
    "orders/o1": {
      customer: customer("ada"),
      status: "paid",
      total: 10n,
      placed: at("2026-01-01T00:00:00Z"),
    },
    "orders/o2": {
      customer: customer("ada"),
      status: "paid",
      total: 2.5,
      placed: at("2026-01-31T18:00:00Z"),
    },
    "orders/o3": {
      customer: customer("emile"),
      status: "open",
      total: 40n,
      placed: at("2026-02-01T00:00:00Z"),
    },
    "orders/o4": { customer: customer("gone"), status: "open", total: 1n },
  });
  return box;
}

/** The rows of a SELECT, each as the list of its values. */
export async function rows(box, statement, ...flags) {
  return (await box.ok(["sql", statement, ...flags])).records.map(Object.values);
}
