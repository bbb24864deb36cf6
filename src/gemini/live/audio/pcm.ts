export { type Audio, OUTPUT_RATE, secondsOf } from "../../shared/audio/pcm.ts";
