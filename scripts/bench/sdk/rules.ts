// Decides cases with Firebase's own client library. As a program: rules.ts ENGINE LIBRARY RULES CASES.json
import { readFileSync } from "node:fs";
import { deleteApp, initializeApp } from "@firebase/app";
import type * as Lite from "@firebase/firestore/lite";
import { LOCAL_PROJECT, startLocalFirestore } from "../../../src/firestore/emulator/local-firestore.ts";

type Data = Record<string, unknown>;

/** A case of `fs-rules test`, with each filter as FIELD OPERATOR JSON. */
export interface ClientCase extends Partial<Record<"get" | "list" | "create" | "update" | "delete", string>> {
  as?: string;
  claims?: Data;
  data?: Data;
  where?: string;
  limit?: number;
  group?: boolean;
  expect?: string;
}

export interface ClientSuite {
  documents: Record<string, Data>;
  cases: ClientCase[];
}

/** The full library, which rules-unit-testing drives, or the lite one, which speaks REST. */
export type Library = "@firebase/firestore" | "@firebase/firestore/lite";

const OPERATORS = ["==", "<", ">", "in", "array-contains"] as const;

/** Whether each case is allowed. Like `fs-rules test`, it restores only a document that was written. */
export async function clientVerdicts(
  host: string,
  rules: string,
  { documents, cases }: ClientSuite,
  library: Library = "@firebase/firestore",
): Promise<boolean[]> {
  const sdk: typeof Lite = await import(library);
  sdk.setLogLevel("silent");
  const loaded = await fetch(`http://${host}/emulator/v1/projects/${LOCAL_PROJECT}:securityRules`, {
    method: "PUT",
    body: JSON.stringify({ rules: { files: [{ name: "firestore.rules", content: rules }] } }),
  });
  if (!loaded.ok) throw new Error(await loaded.text());

  const clients = new Map<string, Lite.Firestore>();
  function clientFor(mockUserToken: "owner" | (Data & { sub: string }) | undefined): Lite.Firestore {
    const name = JSON.stringify(mockUserToken ?? null);
    const known = clients.get(name);
    if (known) return known;
    const client = sdk.getFirestore(initializeApp({ projectId: LOCAL_PROJECT }, `${host} ${name}`));
    sdk.connectFirestoreEmulator(client, "127.0.0.1", Number(host.split(":")[1]), { mockUserToken });
    clients.set(name, client);
    return client;
  }

  function restore(path: string): Promise<void> {
    const [reference, data] = [sdk.doc(clientFor("owner"), path), documents[path]];
    return data ? sdk.setDoc(reference, data) : sdk.deleteDoc(reference);
  }

  function list(client: Lite.Firestore, path: string, { where, limit, group }: ClientCase) {
    const [field = "", word, ...value] = where?.split(" ") ?? [];
    const operator = OPERATORS.find((each) => each === word);
    const constraints = [
      ...(operator ? [sdk.where(field, operator, JSON.parse(value.join(" ")))] : []),
      ...(limit ? [sdk.limit(limit)] : []),
    ];
    const from = group ? sdk.collectionGroup(client, path) : sdk.collection(client, path);
    return sdk.getDocs(sdk.query(from, ...constraints));
  }

  function attempt(each: ClientCase): Promise<unknown> {
    const client = clientFor(each.as === undefined ? undefined : { ...each.claims, sub: each.as });
    const stamped = (value: unknown) =>
      JSON.stringify(value) === '{"$serverTimestamp":true}' ? sdk.serverTimestamp() : value;
    const data: Lite.DocumentData = Object.fromEntries(
      Object.entries(each.data ?? {}).map(([key, it]) => [key, stamped(it)]),
    );
    if (each.list) return list(client, each.list, each);
    if (each.get) return sdk.getDoc(sdk.doc(client, each.get));
    if (each.create) return sdk.setDoc(sdk.doc(client, each.create), data);
    if (each.update)
      return sdk.updateDoc<Lite.DocumentData, Lite.DocumentData>(sdk.doc(client, each.update), data);
    return sdk.deleteDoc(sdk.doc(client, each.delete ?? ""));
  }

  try {
    await Promise.all(Object.keys(documents).map(restore));
    const verdicts: boolean[] = [];
    for (const each of cases) {
      const allowed = await attempt(each).then(
        () => true,
        (error) => (error.code === "permission-denied" ? false : Promise.reject(error)),
      );
      const written = each.create ?? each.update ?? each.delete;
      if (allowed && written) await restore(written);
      verdicts.push(allowed);
    }
    return verdicts;
  } finally {
    await Promise.all([...clients.values()].map(({ app }) => deleteApp(app)));
  }
}

if (import.meta.main) {
  const [engine, library, rules = "", cases = ""] = process.argv.slice(2);
  const suite: ClientSuite = JSON.parse(readFileSync(cases, "utf8"));
  const emulator = await startLocalFirestore(engine === "google" ? engine : "fireemu", { brief: true });
  const chosen = library === "lite" ? "@firebase/firestore/lite" : "@firebase/firestore";
  const verdicts = await clientVerdicts(emulator.host, readFileSync(rules, "utf8"), suite, chosen);
  await emulator.stop();
  const wrong = suite.cases.filter(({ expect }, index) => (expect === "allowed") !== verdicts[index]);
  if (wrong.length > 0) throw new Error(`Not as expected: ${JSON.stringify(wrong)}`);
  process.exit(0);
}
