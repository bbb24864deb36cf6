function parameterShortfalls(name, released, current) {
  if (!current) return [`${name} is gone`];
  const dropped =
    current.choices &&
    (released.choices ?? ["any value"]).filter((choice) => !current.choices.includes(choice));
  return [
    released.kind !== current.kind && `${name} was a ${released.kind}, and is a ${current.kind}`,
    current.required && !released.required && `${name} has become required`,
    released.repeatable && !current.repeatable && `${name} cannot be repeated`,
    dropped?.length > 0 && `${name} does not take ${dropped.join(", ")}`,
    released.default &&
      released.default !== current.default &&
      `${name} does not default to ${released.default}`,
  ].filter(Boolean);
}

const byName = ({ arguments: operands, flags }) => ({
  ...Object.fromEntries(operands.map((operand, index) => [`argument ${index + 1}`, operand])),
  ...flags,
});

/** Why a command line that was written for the declaration `released` might fail under `current`. */
export function declarationShortfalls(released, current) {
  const [before, after] = [byName(released), byName(current)];
  return [
    ...Object.entries(before).flatMap(([name, parameter]) =>
      parameterShortfalls(name, parameter, after[name]),
    ),
    ...Object.keys(after)
      .filter((name) => after[name].required && !before[name])
      .map((name) => `${name} is new and required`),
  ];
}
