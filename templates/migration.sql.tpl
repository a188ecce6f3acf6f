-- klein:up

-- klein:down
