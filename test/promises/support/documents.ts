/** A document with a value of every type, in typed JSON. */
export const EVERY_TYPE = `{"big":9007199254740993,"bytes":{"$bytes":"AAE="},"geo":{"$geo":{"lat":51.5,"lng":-2.5}},"list":[1,"two",null],"map":{"a.b":true},"nan":{"$double":"NaN"},"ref":{"$reference":"users/ada"},"text":"Zoë 🏹","time":{"$timestamp":"2020-01-02T03:04:05.123456Z"},"vector":{"$vector":[0.5,1.5]},"whole":2.0}`;
