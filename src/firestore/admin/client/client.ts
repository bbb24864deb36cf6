import { FirestoreAdminClient } from "@google-cloud/firestore-api/admin_v1";
import { PassThroughClient } from "google-auth-library";
import type { Transport } from "./transport.ts";

/** Google's client in REST mode. It sends through its auth client's `fetch`, which is where we come in. */
export function createClient(transport: Transport): FirestoreAdminClient {
  return new FirestoreAdminClient({
    fallback: true,
    universeDomain: "googleapis.com",
    authClient: Object.assign(new PassThroughClient(), { fetch: transport.fetch.bind(transport) }),
  });
}
