import js from "@eslint/js";
import globals from "globals";

const STATIC = "cp_service/web/pages/static";

export default [
  { ignores: [".venv/", "build/"] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" } },
  { files: [`${STATIC}/**/*.js`], languageOptions: { globals: globals.browser } },
  { files: [`${STATIC}/recorder/capture.js`], languageOptions: { globals: globals.audioWorklet } },
  { files: ["benchmarks/**/*.js", "tests/**/*.js"], languageOptions: { globals: globals.node } },
];
