// Finds the objects in a user's file that hold an API's handlers.
import { dirname, join, resolve } from "node:path";
import { Node, type ObjectLiteralExpression, type SourceFile, SyntaxKind } from "ts-morph";
import { namespaceOf } from "../parser/names.js";

/** The ways in which this file can spell the prefix's `Handlers` type. */
export function handlersTypes(source: SourceFile, out: string, prefix: string): string[] {
  const namespace = namespaceOf(prefix);
  const folder = dirname(source.getFilePath());
  return source.getImportDeclarations().flatMap((declaration) => {
    const specifier = declaration.getModuleSpecifierValue();
    const module = specifier.replace(/\.[jt]s$/, "").replace(/\/index$/, "");
    const isRelative = specifier.startsWith(".");
    // A path alias cannot be followed without the project's own resolver, so it goes by its ending.
    const isPrefix = ["", "handlers", "routes"].some((file) =>
      isRelative
        ? resolve(folder, module) === join(out, prefix, file)
        : module.endsWith(`/${prefix}${file && `/${file}`}`),
    );
    const isIndex = isRelative
      ? resolve(folder, module) === out
      : !isPrefix && /^[#@~]/.test(module);
    if (!isPrefix && !isIndex) return [];
    const path = isPrefix ? ["Handlers"] : [namespace, "Handlers"];
    const whole = declaration.getNamespaceImport()?.getText();
    if (whole) return [[whole, ...path].join(".")];
    return declaration
      .getNamedImports()
      .filter((named) => named.getName() === path[0])
      .map((named) => [named.getAliasNode()?.getText() ?? path[0], ...path.slice(1)].join("."));
  });
}

/** Each value that is declared as one of these types, or is said to satisfy it. */
export function valuesOfType(source: SourceFile, types: string[]): Node[] {
  const values = source.getDescendantsOfKind(SyntaxKind.TypeReference).flatMap((reference) => {
    if (!types.includes(reference.getText())) return [];
    let owner = reference.getParent();
    // As in `Required<weather.Handlers>`.
    if (
      Node.isTypeReference(owner) &&
      /^(Required|Partial|Readonly|Promise)</.test(owner.getText())
    )
      owner = owner.getParentOrThrow();
    if (Node.isVariableDeclaration(owner)) return owner.getInitializer() ?? [];
    if (Node.isSatisfiesExpression(owner) || Node.isAsExpression(owner)) return owner;
    if (!Node.isFunctionDeclaration(owner) && !Node.isArrowFunction(owner)) return [];
    const body = owner.getBody();
    const last = Node.isBlock(body) ? body.getStatements().at(-1) : body;
    return (Node.isReturnStatement(last) ? last.getExpression() : last) ?? [];
  });
  return [...new Set(values.map((value) => literalOf(value) ?? value))];
}

/** Each handler's name and where it is written, through spreads too. */
export function handlersIn(
  object: ObjectLiteralExpression,
  seen = new Set<Node>(),
): [string, Node][] {
  if (seen.has(object)) return [];
  seen.add(object);
  return object.getProperties().flatMap((property): [string, Node][] => {
    if (!Node.isSpreadAssignment(property)) {
      const name = property.getNameNode();
      if (!Node.isComputedPropertyName(name))
        return [[Node.isStringLiteral(name) ? name.getLiteralText() : name.getText(), property]];
      const key = name.getExpression().getType().getLiteralValue();
      return typeof key === "string" ? [[key, property]] : [];
    }
    const spread = literalOf(property.getExpression());
    if (spread) return handlersIn(spread, seen);
    const members = property.getExpression().getType().getProperties();
    return members
      .filter((member) => !member.isOptional())
      .map((member) => [member.getName(), property]);
  });
}

function literalOf(
  node: Node | undefined,
  seen = new Set<Node>(),
): ObjectLiteralExpression | undefined {
  if (!node || seen.has(node)) return undefined;
  seen.add(node);
  if (Node.isObjectLiteralExpression(node)) return node;
  if (
    Node.isParenthesizedExpression(node) ||
    Node.isSatisfiesExpression(node) ||
    Node.isAsExpression(node)
  )
    return literalOf(node.getExpression(), seen);
  const symbol = node.getSymbol();
  const [declaration] = (symbol?.getAliasedSymbol() ?? symbol)?.getDeclarations() ?? [];
  if (Node.isExportAssignment(declaration)) return literalOf(declaration.getExpression(), seen);
  return Node.isVariableDeclaration(declaration)
    ? literalOf(declaration.getInitializer(), seen)
    : undefined;
}
