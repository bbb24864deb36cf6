import { option, toggle } from "../../cli/parameter.ts";
import { text } from "../../cli/values.ts";

export const inProject = {
  project: option(
    "ID",
    "The project; otherwise from the environment, the credentials, gcloud or .firebaserc",
    text,
  ),
};

export const bindingFlag = {
  ignoreFirebaseJson: toggle("Use the file though firebase.json binds it to another database"),
};
