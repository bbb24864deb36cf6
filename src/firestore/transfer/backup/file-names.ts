/** The files of an export, from the top down. */
export const FIREBASE_METADATA = /^firebase-export-metadata\.json$/;
// macOS leaves a `._NAME` beside each file that it copies to a foreign disk.
export const OVERALL_METADATA = /^(?!\._).*\.overall_export_metadata$/s;
export const KIND_METADATA = /^(?!\._).*\.export_metadata$/s;
export const OUTPUT = /^output-\d+$/;

export function namesBackupFile(name: string): boolean {
  return [FIREBASE_METADATA, OVERALL_METADATA, KIND_METADATA, OUTPUT].some((form) => form.test(name));
}
