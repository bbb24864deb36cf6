import type { Program } from "../../cli/command.ts";

export default {
  name: "gen-audio",
  summary: "Speak, transcribe and make music with Gemini",
  commands: {
    speak: () => import("./speak.ts"),
    voices: () => import("./voices.ts"),
    transcribe: () => import("./transcribe.ts"),
    music: () => import("./music.ts"),
  },
} satisfies Program;
