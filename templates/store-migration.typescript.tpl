type Handle = {{type}};

export async function up({{handle}}: Handle): Promise<void> {
  {{up}}
}

export async function down({{handle}}: Handle): Promise<void> {
  {{down}}
}
