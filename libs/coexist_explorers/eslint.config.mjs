// ESLint runs from the repository's root, so that it reaches scripts/ too. Paths start there.
import js from "@eslint/js";

export default [
  { ignores: [".venv/", "_build/", "build/"] },
  js.configs.recommended,
  {
    // A file:// page can load no modules, so its scripts share one scope. tsc checks their names.
    rules: { "no-undef": "off", "no-unused-vars": ["error", { vars: "local", argsIgnorePattern: "^_" }], eqeqeq: "error" },
  },
  { files: ["**/static/*.js"], ignores: ["**/widget.js", "**/worker.js"], languageOptions: { sourceType: "script" } },
];
