import { autocompletion, closeBrackets, type Completion, type CompletionContext } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching, HighlightStyle, StreamLanguage, syntaxHighlighting } from "@codemirror/language";
import { setDiagnostics } from "@codemirror/lint";
import { EditorView, keymap, lineNumbers, placeholder } from "@codemirror/view";
import { tags } from "@lezer/highlight";
import type { Problem } from "../lib/api";
import type { Names } from "../lib/types";

export const quoteName = (name: string) => (/^[\p{L}_][\p{L}\d_]*$/u.test(name) ? name : `\`${name.replaceAll("`", "``")}\``);
const escapeText = (text: string) => text.replace(/['"\\]/g, "\\$&");
export const quoteText = (text: string) => `'${escapeText(text)}'`;

function language(names: Names) {
  const keywords = new Set(names.keywords.flatMap((keyword) => keyword.toUpperCase().split(" ")));
  return StreamLanguage.define({
    startState: () => ({ comment: false }),
    languageData: { commentTokens: { line: "//" } },
    token(stream, state) {
      if (state.comment || stream.match("/*")) {
        state.comment = !stream.match(/^.*?\*\//);
        if (state.comment) stream.skipToEnd();
        return "comment";
      }
      if (stream.match(/^\/\/.*/)) return "comment";
      if (stream.match(/^'(\\.|[^'\\])*'?|^"(\\.|[^"\\])*"?/)) return "string";
      if (stream.match(/^\d+(\.\d+)?/)) return "number";
      const before = stream.string[stream.pos - 1];
      if (!stream.match(/^[\p{L}_$][\p{L}\d_]*|^`[^`]*`?/u)) return (stream.next(), null);
      if (before === ":" || before === "|") return "typeName";
      if (before === ".") return null;
      if (keywords.has(stream.current().toUpperCase())) return "keyword";
      return stream.peek() === "(" ? "macroName" : null;
    },
  });
}

const highlighting = HighlightStyle.define(
  (["keyword", "string", "number", "comment", "typeName", "macroName"] as const).map((name) => ({
    tag: tags[name],
    class: `code-${name}`,
  })),
);

function completer(names: Names) {
  const options = (list: string[], detail: string, quote = quoteName): Completion[] =>
    list.map((label) => ({ label, detail, apply: quote(label) }));
  const texts = [
    ...options(names.variables, "variable", escapeText),
    ...options(names.categories, "category", escapeText),
    ...options(names.sensors, "sensor", escapeText),
  ];
  const members = [...options(names.attributes, "attribute"), ...options(names.properties, "property"), ...options(names.fields, "field")];
  const words = [...options(names.keywords, "", String), ...options(names.functions, "function", String)];
  return (context: CompletionContext) => {
    const line = context.state.doc.lineAt(context.pos);
    // With the closed strings blanked, a quote that is left opens the one being typed.
    const before = line.text
      .slice(0, context.pos - line.from)
      .replace(/'(\\.|[^'\\])*'|"(\\.|[^"\\])*"|['"].*/g, (text) =>
        text.length > 1 && text.at(-1) === text[0] ? " ".repeat(text.length) : text,
      );
    const quote = before.search(/['"]/);
    if (quote >= 0) return { from: line.from + quote + 1, options: texts };
    const word = context.matchBefore(/[\p{L}\d_]*/u)!;
    const lead = before.slice(0, word.from - line.from);
    const found = (list: Completion[]) => ({ from: word.from, options: list, validFor: /^[\p{L}\d_]*$/u });
    if (lead.includes("//") || /^\d/.test(word.text)) return null;
    if (/\[[^\]{]*[:|]$/.test(lead)) return found(options(names.types, "type"));
    if (/\([^){]*:$/.test(lead)) return found(options(names.labels, "label"));
    if (/[^.\d]\d*\.$/.test(lead) && !/\*\d*\.$/.test(lead)) return found(members);
    // One letter is most often a variable, which Enter must not turn into a keyword.
    return word.text.length > 1 || context.explicit ? found(words) : null;
  };
}

/** Typing over a selection is not left to Chromium, which would try to carry its colour on in an inline style that the policy forbids. */
const typeOverSelection = EditorView.domEventHandlers({
  beforeinput({ inputType, data }, view) {
    if (inputType !== "insertText" || !data || view.state.selection.main.empty) return false;
    view.dispatch(view.state.replaceSelection(data), { userEvent: "input.type", scrollIntoView: true });
    return true;
  },
});

export type Editor = ReturnType<typeof openEditor>;

export function openEditor(parent: HTMLElement, text: string, names: Names, run: () => void) {
  const view = new EditorView({
    parent,
    doc: text,
    extensions: [
      EditorView.cspNonce.of(document.getElementById("nonce")!.nonce!),
      EditorView.contentAttributes.of({ "aria-label": "T-GQL query" }),
      EditorView.lineWrapping,
      typeOverSelection,
      keymap.of([{ key: "Mod-Enter", run: () => (run(), true) }, ...defaultKeymap, ...historyKeymap]),
      placeholder("SELECT … MATCH …"),
      lineNumbers(),
      history(),
      bracketMatching(),
      closeBrackets(),
      language(names),
      syntaxHighlighting(highlighting),
      autocompletion({ override: [completer(names)], icons: false }),
    ],
  });
  return {
    text: () => view.state.doc.toString(),
    replace: (insert: string) => view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert } }),
    close: () => view.destroy(),
    /** Underlines the word that an error points at, or with none clears the mark. */
    blame(problem?: Problem) {
      const { doc } = view.state;
      if (!problem?.line || problem.line > doc.lines) return view.dispatch(setDiagnostics(view.state, []));
      const line = doc.line(problem.line);
      const from = line.from + [...line.text].slice(0, problem.column - 1).join("").length;
      const to = Math.min(view.state.wordAt(from + 1 > doc.length ? from : from + 1)?.to ?? from + 1, line.to);
      view.dispatch(setDiagnostics(view.state, [{ from, to: Math.max(from, to), severity: "error", message: problem.message }]));
    },
  };
}
