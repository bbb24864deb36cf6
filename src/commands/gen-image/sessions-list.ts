import { imageSessions } from "../../gemini/image/session.ts";
import { listSessions } from "../shared/session-commands.ts";

export default listSessions(imageSessions);
