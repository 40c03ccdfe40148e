formats: []
