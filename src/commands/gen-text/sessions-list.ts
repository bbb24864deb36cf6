import { textSessions } from "../../gemini/text/session.ts";
import { listSessions } from "../shared/session-commands.ts";

export default listSessions(textSessions);
