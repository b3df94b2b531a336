# What an API gains over time. The test merges it into a copy of the spec.
paths:
  /members:
    get:
      parameters:
        - { name: aPlan, in: query, description: Only this plan., schema: { type: string } }
  /site:
    get:
      parameters:
        - { name: expand, in: query, schema: { type: boolean } }
  /members/{memberId}:
    delete:
      parameters:
        - { name: X-Reason, in: header, schema: { type: string } }
  /invitations:
    get:
      operationId: listInvitations
      summary: List invitations
      parameters:
        - $ref: "#/components/parameters/After"
        - $ref: "#/components/parameters/Limit"
        - { name: type, in: query, schema: { type: string, enum: [open, used] } }
        - { name: since, in: query, schema: { type: string, format: date-time } }
        - { name: tags, in: query, schema: { type: array, items: { type: string } } }
      responses:
        "200":
          description: A page.
          content:
            application/json:
              schema:
                type: object
                required: [data, pagination]
                properties:
                  data: { type: array, items: { $ref: "#/components/schemas/Invitation" } }
                  pagination: { $ref: "#/components/schemas/Pagination" }
        default: { description: Any failure. }
  /invitations/{code}:
    patch:
      operationId: updateInvitation
      parameters:
        - { name: code, in: path, required: true, schema: { type: string } }
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                note: { type: string, nullable: true }
                tags: { type: array, items: { type: string } }
                remind: { type: boolean, default: true }
      responses:
        "200":
          description: The invitation.
          content:
            application/json:
              schema:
                type: object
                required: [data]
                properties:
                  data: { $ref: "#/components/schemas/Invitation" }
  /export:
    get:
      operationId: exportMembers
      responses:
        "200":
          description: Every member.
          content:
            text/csv: { schema: { type: string } }
components:
  schemas:
    Invitation:
      type: object
      required: [code]
      properties:
        code: { type: string }
        state: { type: string, enum: [open, used] }
        link: { type: string, format: password, nullable: true, minLength: 1 }
    BulkCreateRequest:
      properties:
        members: { maxItems: 1234 }
        dryRun: { type: boolean }
    NewMember:
      properties:
        locale: { type: string, pattern: "^[a-z]+$" }
        seats: { type: integer, minimum: 1, default: 1 }
        tier: { type: string, enum: [free, gold] }
        address: { type: object, properties: { city: { type: string } } }
    NewAccessGroup:
      properties:
        colour: { type: string, maxLength: 7 }
    MemberUpdate:
      properties:
        locale: { type: string, nullable: true }
    Member:
      properties:
        avatar: { type: string, format: uri, nullable: true }
    MemberResponse:
      properties:
        warnings: { type: array, items: { type: string } }
    BulkStatus:
      enum: [queued]
