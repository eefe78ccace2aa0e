// The rules for the scripts of the report's page. `make lint` runs them.

import js from "@eslint/js";
import globals from "globals";

export default [
  {
    files: ["src/marasca/report/markup/scripts/*.js"],
    languageOptions: {
      ecmaVersion: 2023, // Like `DecompressionStream`, which the page needs in any case.
      sourceType: "module",
      globals: { ...globals.browser, Plotly: "readonly" },
    },
    rules: {
      ...js.configs.recommended.rules,
      eqeqeq: "error",
      "max-len": ["error", { code: 120 }],
      "no-multi-assign": "error",
      "no-nested-ternary": "error",
      "no-return-assign": ["error", "always"],
      "no-undef": "error",
      "no-unused-vars": "error",
      "no-var": "error",
      "prefer-const": "error",
    },
  },
];
