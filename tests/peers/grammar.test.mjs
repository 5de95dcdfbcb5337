// The TextMate grammar, in the tokeniser that VS Code uses.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import test from "node:test";

const require = createRequire(import.meta.url);
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

await oniguruma.loadWASM(readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
const grammar = await new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async () => JSON.parse(readFileSync("editors/ptss.tmLanguage.json", "utf8")),
}).loadGrammar("source.ptss");

/** Each coloured token of a line, as `text:scope`. */
function colours(line) {
  const tokens = grammar.tokenizeLine(line, textmate.INITIAL).tokens.filter((token) => token.scopes.length > 1);
  return tokens.map((token) => `${line.slice(token.startIndex, token.endIndex)}:${token.scopes[1].split(".").at(-2)}`).join(" ");
}

test("a rule", () => {
  assert.equal(
    colours("rule μ': x -a-> mu, y -/_-> => x || y -a-> mu where n > 0.5 // why"),
    "rule:type μ':function -:arrow ->:arrow -/:arrow _:wildcard ->:arrow =>:inference |:operator |:operator -:arrow ->:arrow " +
      "where:control >:operator 0.5:numeric // why:double-slash",
  );
});

test("declarations", () => {
  assert.equal(colours('op p[n: int](x) infix "+" left 10'), 'op:type p:function int:type infix:modifier "+":double left:modifier 10:numeric');
  assert.equal(colours("label a[int, label]"), "label:type int:type label:type");
});

test("structured data", () => {
  assert.equal(colours("sort B = b[list[text]]"), "sort:type B:type =:operator list:type text:type");
  assert.equal(colours('match q { "a\\"" => 1e-3 }'), 'match:control "a\\"":double =>:inference 1e-3:numeric');
  assert.equal(colours("match[3].sort"), "3:numeric");
});

test("names that hold a keyword or a digit are plain", () => {
  assert.equal(colours("rule_1 order if' x2 left size"), "");
});
