export interface IndexField {
  fieldPath: string;
  /** `asc`, `desc`, `contains` or `vector:DIMENSION`. */
  mode: string;
}

export interface Index {
  collection: string;
  group: boolean;
  fields: IndexField[];
}

type Message = [field: number, value: number | Buffer][];

/** Reads protobuf's two wire types that an Index uses. Loading a protobuf library for it would cost far more. */
function readMessage(bytes: number | Buffer | undefined): Message {
  const message: Message = [];
  if (!Buffer.isBuffer(bytes)) return message;
  let at = 0;
  const varint = () => {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = bytes.readUInt8(at++);
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  };
  while (at < bytes.length) {
    const [key, value] = [varint(), varint()];
    if (key % 8 === 0) message.push([key >> 3, value]);
    else if (key % 8 === 2 && at + value <= bytes.length) {
      message.push([key >> 3, bytes.subarray(at, at + value)]);
      at += value;
    } else throw new RangeError("not an index");
  }
  return message;
}

/** google.firestore.admin.v1.Index.IndexField: path = 1, order = 2, array config = 3, vector config = 4. */
function readField(bytes: number | Buffer): IndexField {
  const field = new Map(readMessage(bytes));
  const dimension = new Map(readMessage(field.get(4))).get(1);
  const ordered = field.get(2) === 2 ? "desc" : "asc";
  return {
    fieldPath: String(field.get(1)),
    mode: dimension ? `vector:${dimension}` : field.has(3) ? "contains" : ordered,
  };
}

/** The index inside the console link of a missing-index error: name = 1, scope = 2, fields = 3. */
export function indexFromLink(message: string): Index | undefined {
  const encoded = /create_(?:composite|exemption)=([\w%+/=-]+)/.exec(message)?.[1];
  if (encoded === undefined) return undefined;
  try {
    const index = readMessage(Buffer.from(decodeURIComponent(encoded), "base64"));
    const single = new Map(index);
    const collection = /\/collectionGroups\/([^/]+)\//.exec(String(single.get(1)))?.[1];
    const fields = index.filter(([number]) => number === 3).map(([, bytes]) => readField(bytes));
    return collection && fields.length > 0 ? { collection, group: single.get(2) === 2, fields } : undefined;
  } catch {
    return undefined;
  }
}
