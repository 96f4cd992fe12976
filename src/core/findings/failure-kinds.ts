/** Well-known kinds of failure, each with the ways reviewers put it. They share a meaning and often not one word. */
const KINDS = [
  /\b(null|nil|undefined|nonetype|npe|dereferenc\w*|nullpointer\w*|(is|be|returns?) none)\b/,
  /\b(off.by.one|out.of.(bounds|range)|(past|beyond) the (end|last)|one (\w+ )?too (many|few|far)|indexerror|(skips?|drops?|misses|omits?) the (last|first|final)|(last|first|final) \w+ is (skipped|dropped|omitted|missed))\b/,
  /\b(sqli|sql.injection|inject\w* (\w+ )?sql|unparameteri[sz]ed|(concatenat|interpolat)\w* (\w+ ){0,3}(sql|query)|(sql|query) (\w+ ){0,4}(concatenat|interpolat)\w*)\b/,
  /\b((command|shell).injection|arbitrary (shell )?commands?|(reaches|passed to) (a|the) shell)\b/,
  /\b(xss|cross.site.scripting|(html|script).injection|unescaped (html|markup))\b/,
  /\b((path|directory).traversal|escapes? the (\w+ )?(directory|folder|root))\b/,
  /\b(races?|racy|toctou|concurrent\w*|non.?atomic\w*|not atomic|thread.safe\w*|lost updates?)\b/,
  /\b(unawaited|not awaited|never awaited|(missing|without|no) await|floating promise|fire.and.forget)\b/,
  /\b((memory|resource|handle|connection|descriptor|socket) (is )?leak\w*|(never|not) (closed|released|freed)|unclosed|left open)\b/,
  /\b(divi\w+ by (zero|0)|zero.?division\w*|zero (divisor|denominator))\b/,
  /\b(unauthori[sz]ed|unauthenticated|idor|(authori[sz]ation|permission|ownership|auth) check|access control)\b/,
  /\b(swallow\w*|empty catch|(errors?|exceptions?|failures?) (is |are )?(silently )?(ignored|discarded))\b/,
  /\b(hard.?coded|committed|embedded) (\w+ )?(secret|password|credential|token|key)s?\b/,
  /\b(n\+1|one query (per|for each)|quer\w+ (in|inside) (a|the) loop)\b/,
  /\b(infinite (loop|recursion)|never (ends|terminates)|loops? forever|endless)\b/,
  /\b(untested|no tests?|missing tests?|test coverage|not (tested|covered)|lacks? (a )?tests?)\b/,
  /\b(unused|dead code|unreachable|never (used|called|read))\b/,
  /\b(no|missing|without( a)?|lacks( a)?) time.?out\b|\bhangs? (forever|indefinitely)\b/,
];

/** The kinds that a text names, one bit for each. */
export function failureKinds(text: string): number {
  const plain = text.toLowerCase().replaceAll("`", "");
  return KINDS.reduce((bits, kind, index) => (kind.test(plain) ? bits | (1 << index) : bits), 0);
}
