# The `x-client-` keys steer `cargo xtask codegen`, and say nothing about the API: see docs/codegen.md.
openapi: 3.0.3
info:
  title: Sotion API
  version: 1.0.0
  description: |-
    The members of a Sotion site, their access groups and login links, and the site's webhooks.

    This is an unofficial description, built from Sotion's public reference. None of it has been
    observed on a live Sotion server. A fact is documented unless it is marked *Inferred* or
    *Unknown*. The reference marks no reply field or header as required: where this description
    does, that is *Inferred* from what a caller cannot do without.

    *Unknown*: the rate limit's allowance, the length of its window, and whether a batch counts once
    or for each member. No idempotency key is documented.
  license:
    name: MIT
servers:
  - url: https://api.sotion.so/api/v1
security:
  - apiKey: []
tags:
  - name: members
  - name: access-groups
  - name: site
  - name: webhooks

paths:
  /members/bulk:
    post:
      operationId: bulkCreateMembers
      tags: [members]
      summary: Create a batch of members
      description: |-
        The call is not atomic: some items can succeed while others fail, and the reply has a result
        for each. *Unknown*: the order of the results, which copy of a repeated address wins, and
        whether a bad address refuses the whole request or only its item. *Inferred*: it fires the
        `member.created` webhook event for each member, and sends no mail by itself.
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/BulkCreateRequest" }
            example:
              members:
                - { email: First.Reader@example.com, displayName: First Reader, paid: true }
                - { email: second.reader@example.com }
      responses:
        "207":
          description: A result for each item, whether all, some or none were created.
          headers: &success-headers
            X-RateLimit-Limit: { $ref: "#/components/headers/RateLimitLimit" }
            X-RateLimit-Remaining: { $ref: "#/components/headers/RateLimitRemaining" }
            X-RateLimit-Reset: { $ref: "#/components/headers/RateLimitReset" }
            X-Request-Id: { $ref: "#/components/headers/RequestId" }
          content:
            application/json:
              schema: { $ref: "#/components/schemas/BulkCreateResponse" }
              example:
                data:
                  - email: First.Reader@example.com
                    status: created
                    member:
                      id: 3f1c9a52-7be4-4d0a-9c36-5d8e21b7a640
                      email: first.reader@example.com
                      displayName: First Reader
                      status: active
                      verified: false
                      paid: true
                      registeredAt: "2026-03-02T09:15:00Z"
                      lastLoginAt: null
                      createdAt: "2026-03-02T09:15:00Z"
                      updatedAt: "2026-03-02T09:15:00Z"
                  - email: second.reader@example.com
                    status: conflict
                    error: { code: conflict, message: The site already has this address. }
                summary: { total: 2, created: 1, failed: 1 }
        "400": { $ref: "#/components/responses/InvalidInput" }
        "401": { $ref: "#/components/responses/KeyRefused" }
        "403": { $ref: "#/components/responses/Forbidden" }
        "422": { $ref: "#/components/responses/InvalidInput" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }

  /health:
    get:
      operationId: getHealth
      tags: [site]
      summary: Check that the API is up
      description: It takes no key, and its reply has no rate-limit headers.
      security: []
      responses:
        "200":
          description: The API is up. *Inferred* status.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Health" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }

  /site:
    get:
      operationId: getSite
      tags: [site]
      summary: Get the site that the key belongs to
      responses:
        "200":
          description: The site. *Inferred* status.
          headers: *success-headers
          content:
            application/json:
              schema: { $ref: "#/components/schemas/SiteResponse" }
        "401": { $ref: "#/components/responses/KeyRefused" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }

  /members:
    get:
      operationId: listMembers
      tags: [members]
      summary: List members, by default newest first
      parameters:
        - $ref: "#/components/parameters/After"
        - $ref: "#/components/parameters/Limit"
        - name: email
          in: query
          description: Only the member with exactly this address.
          schema: { type: string, format: email }
        - name: q
          in: query
          description: Only members whose address or name contains this text, in any letter case.
          schema: { type: string }
        - name: status
          in: query
          description: Only members with this status.
          schema: { $ref: "#/components/schemas/MemberStatus" }
        - name: verified
          in: query
          description: Only members who have, or have not, followed a login link.
          schema: { type: boolean }
        - name: paid
          in: query
          description: Only members who are, or are not, flagged as payers.
          schema: { type: boolean }
        - name: sort
          in: query
          description: "The field to sort by. *Unknown*: its values other than `createdAt`."
          schema: { type: string, default: createdAt }
        - name: order
          in: query
          description: The direction of the sort.
          schema: { $ref: "#/components/schemas/SortOrder" }
      responses:
        "200":
          description: A page of members. *Inferred* status.
          headers: *success-headers
          content:
            application/json:
              schema: { $ref: "#/components/schemas/MemberPage" }
        "401": { $ref: "#/components/responses/KeyRefused" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }
    post:
      operationId: createMember
      tags: [members]
      summary: Create one member
      description: It starts as `active` and unverified, and joins its groups atomically.
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/CreateMemberRequest" }
            example: { email: reader@example.com, displayName: A Reader, paid: true }
      responses:
        "201":
          description: The new member. *Inferred* status.
          headers: &created-headers
            Location: { $ref: "#/components/headers/Location" }
            X-RateLimit-Limit: { $ref: "#/components/headers/RateLimitLimit" }
            X-RateLimit-Remaining: { $ref: "#/components/headers/RateLimitRemaining" }
            X-RateLimit-Reset: { $ref: "#/components/headers/RateLimitReset" }
            X-Request-Id: { $ref: "#/components/headers/RequestId" }
          content:
            application/json:
              schema: { $ref: "#/components/schemas/MemberResponse" }
        "400": { $ref: "#/components/responses/InvalidInput" }
        "401": { $ref: "#/components/responses/KeyRefused" }
        "403": { $ref: "#/components/responses/ReadOnlyGroup" }
        "404": { $ref: "#/components/responses/NotFound" }
        "409": { $ref: "#/components/responses/AddressTaken" }
        "422": { $ref: "#/components/responses/InvalidInput" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }

  /members/{memberId}:
    parameters:
      - $ref: "#/components/parameters/MemberId"
    get:
      operationId: getMember
      tags: [members]
      summary: Get a member and its groups
      responses:
        "200":
          description: The member. *Inferred* status.
          headers: *success-headers
          content:
            application/json:
              schema: { $ref: "#/components/schemas/MemberResponse" }
        "401": { $ref: "#/components/responses/KeyRefused" }
        "404": { $ref: "#/components/responses/NotFound" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }
    patch:
      operationId: updateMember
      tags: [members]
      summary: Change a member
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/MemberUpdate" }
            example: { displayName: null, paid: true }
      responses:
        "200":
          description: The member as it is now. *Inferred* status.
          headers: *success-headers
          content:
            application/json:
              schema: { $ref: "#/components/schemas/MemberResponse" }
        "400": { $ref: "#/components/responses/InvalidInput" }
        "401": { $ref: "#/components/responses/KeyRefused" }
        "404": { $ref: "#/components/responses/NotFound" }
        "409": { $ref: "#/components/responses/AddressTaken" }
        "422": { $ref: "#/components/responses/InvalidInput" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }
    delete:
      operationId: deleteMember
      tags: [members]
      summary: Delete a member for good
      description: |-
        Its memberships go too. There is no bulk delete. *Unknown*: whether the address can be used
        again.
      responses:
        "204":
          description: The member is gone.
          headers: *success-headers
        "401": { $ref: "#/components/responses/KeyRefused" }
        "404": { $ref: "#/components/responses/NotFound" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }

  /members/{memberId}/login-links:
    parameters:
      - $ref: "#/components/parameters/MemberId"
    post:
      operationId: createLoginLink
      tags: [members]
      summary: Make a login link, and mail it or return it
      description: |-
        A link lasts 24 hours. A member may get 5 a minute, and a site 50. `Location` names the
        member's login links.

        The reference has two undated versions of this operation. One has only `redirectPath` and
        always sends real mail, and the other has only `sendEmail`. *Unknown*: which is live, so
        **`sendEmail: false` may still send mail**.
      x-client-send-once: true
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/NewLoginLink" }
            example: { sendEmail: false }
      responses:
        "201":
          description: The link, or word that it was mailed. *Inferred* status.
          headers: *created-headers
          content:
            application/json:
              schema: { $ref: "#/components/schemas/LoginLinkResponse" }
        "400": { $ref: "#/components/responses/InvalidInput" }
        "401": { $ref: "#/components/responses/KeyRefused" }
        "404": { $ref: "#/components/responses/NotFound" }
        "422": { $ref: "#/components/responses/InvalidInput" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }

  /access-groups:
    get:
      operationId: listAccessGroups
      tags: [access-groups]
      summary: List custom and scope groups
      parameters:
        - $ref: "#/components/parameters/After"
        - $ref: "#/components/parameters/Limit"
      responses:
        "200":
          description: A page of groups. *Inferred* status.
          headers: *success-headers
          content:
            application/json:
              schema: { $ref: "#/components/schemas/AccessGroupPage" }
        "401": { $ref: "#/components/responses/KeyRefused" }
        "403": { $ref: "#/components/responses/NoGroups" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }
    post:
      operationId: createAccessGroup
      tags: [access-groups]
      summary: Create a custom group
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/NewAccessGroup" }
            example: { name: Subscribers, description: May read the archive. }
      responses:
        "201":
          description: The new group, which is always custom. *Inferred* status.
          headers: *created-headers
          content:
            application/json:
              schema: { $ref: "#/components/schemas/AccessGroupResponse" }
        "400": { $ref: "#/components/responses/InvalidInput" }
        "401": { $ref: "#/components/responses/KeyRefused" }
        "403": { $ref: "#/components/responses/NoGroups" }
        "409": { $ref: "#/components/responses/NameTaken" }
        "422": { $ref: "#/components/responses/InvalidInput" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }

  /access-groups/{groupId}:
    parameters:
      - $ref: "#/components/parameters/GroupId"
    get:
      operationId: getAccessGroup
      tags: [access-groups]
      summary: Get a group
      responses:
        "200":
          description: The group. *Inferred* status.
          headers: *success-headers
          content:
            application/json:
              schema: { $ref: "#/components/schemas/AccessGroupResponse" }
        "401": { $ref: "#/components/responses/KeyRefused" }
        "403": { $ref: "#/components/responses/NoGroups" }
        "404": { $ref: "#/components/responses/NotFound" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }
    patch:
      operationId: updateAccessGroup
      tags: [access-groups]
      summary: Change a custom group
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/AccessGroupUpdate" }
            example: { description: null }
      responses:
        "200":
          description: The group as it is now. *Inferred* status.
          headers: *success-headers
          content:
            application/json:
              schema: { $ref: "#/components/schemas/AccessGroupResponse" }
        "400": { $ref: "#/components/responses/InvalidInput" }
        "401": { $ref: "#/components/responses/KeyRefused" }
        "403": { $ref: "#/components/responses/ReadOnlyGroup" }
        "404": { $ref: "#/components/responses/NotFound" }
        "409": { $ref: "#/components/responses/NameTaken" }
        "422": { $ref: "#/components/responses/InvalidInput" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }
    delete:
      operationId: deleteAccessGroup
      tags: [access-groups]
      summary: Delete a custom group
      description: Its members remain on the site.
      responses:
        "204":
          description: The group is gone. *Inferred* status.
          headers: *success-headers
        "401": { $ref: "#/components/responses/KeyRefused" }
        "403": { $ref: "#/components/responses/ReadOnlyGroup" }
        "404": { $ref: "#/components/responses/NotFound" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }

  /access-groups/{groupId}/members:
    parameters:
      - $ref: "#/components/parameters/GroupId"
    get:
      operationId: listAccessGroupMembers
      tags: [access-groups]
      summary: List the members of a group
      parameters:
        - $ref: "#/components/parameters/After"
        - $ref: "#/components/parameters/Limit"
      responses:
        "200":
          description: A page of members, without `createdAt` and `updatedAt`. *Inferred* status.
          headers: *success-headers
          content:
            application/json:
              schema: { $ref: "#/components/schemas/MemberPage" }
        "401": { $ref: "#/components/responses/KeyRefused" }
        "403": { $ref: "#/components/responses/NoGroups" }
        "404": { $ref: "#/components/responses/NotFound" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }
    post:
      operationId: addGroupMember
      tags: [access-groups]
      summary: Add one member to a custom group
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/NewGroupMember" }
            example: { memberId: 3f1c9a52-7be4-4d0a-9c36-5d8e21b7a640 }
      responses:
        "201":
          description: The member, with its groups. *Inferred* status.
          headers: *created-headers
          content:
            application/json:
              schema: { $ref: "#/components/schemas/MemberResponse" }
          links:
            Undo:
              operationId: removeGroupMember
              parameters: { groupId: $request.path.groupId, memberId: "$response.body#/data/id" }
        "400": { $ref: "#/components/responses/InvalidInput" }
        "401": { $ref: "#/components/responses/KeyRefused" }
        "403": { $ref: "#/components/responses/ReadOnlyGroup" }
        "404": { $ref: "#/components/responses/NotFound" }
        "409": { $ref: "#/components/responses/AlreadyInGroup" }
        "422": { $ref: "#/components/responses/InvalidInput" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }

  /access-groups/{groupId}/members/{memberId}:
    parameters:
      - $ref: "#/components/parameters/GroupId"
      - $ref: "#/components/parameters/MemberId"
    delete:
      operationId: removeGroupMember
      tags: [access-groups]
      summary: Take a member out of a custom group
      description: The member remains on the site.
      responses:
        "204":
          description: The member is out of the group. *Inferred* status.
          headers: *success-headers
        "401": { $ref: "#/components/responses/KeyRefused" }
        "403": { $ref: "#/components/responses/ReadOnlyGroup" }
        "404": { $ref: "#/components/responses/NotFound" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }

  /webhooks:
    get:
      operationId: listWebhooks
      tags: [webhooks]
      summary: List webhooks
      parameters:
        - $ref: "#/components/parameters/After"
        - $ref: "#/components/parameters/Limit"
        - name: event
          in: query
          description: Only webhooks that listen for this event.
          schema: { type: string }
        - name: managedBy
          in: query
          description: Only webhooks that are managed by this.
          schema: { type: string }
      responses:
        "200":
          description: A page of webhooks. *Inferred* status.
          headers: *success-headers
          content:
            application/json:
              schema: { $ref: "#/components/schemas/WebhookPage" }
        "401": { $ref: "#/components/responses/KeyRefused" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }
    post:
      operationId: createWebhook
      tags: [webhooks]
      summary: Create a webhook
      description: |-
        This is the only reply that holds the signing secret. A site may have 10 active webhooks.
        *Unknown*: the status that refuses one more.
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/NewWebhook" }
            example: { url: "https://hooks.example.com/sotion", events: [member.created] }
      responses:
        "201":
          description: The new webhook, with its secret. *Inferred* status.
          headers: *created-headers
          content:
            application/json:
              schema: { $ref: "#/components/schemas/CreatedWebhookResponse" }
        "400": { $ref: "#/components/responses/InvalidInput" }
        "401": { $ref: "#/components/responses/KeyRefused" }
        "422": { $ref: "#/components/responses/InvalidInput" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }

  /webhooks/{webhookId}:
    parameters:
      - name: webhookId
        in: path
        required: true
        description: The webhook's id.
        schema: { type: string, format: uuid }
    get:
      operationId: getWebhook
      tags: [webhooks]
      summary: Get a webhook
      responses:
        "200":
          description: The webhook, without its secret. *Inferred* status.
          headers: *success-headers
          content:
            application/json:
              schema: { $ref: "#/components/schemas/WebhookResponse" }
        "401": { $ref: "#/components/responses/KeyRefused" }
        "404": { $ref: "#/components/responses/NotFound" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }
    delete:
      operationId: deleteWebhook
      tags: [webhooks]
      summary: Delete a webhook
      description: A second deletion gets 404.
      responses:
        "204":
          description: The webhook is gone. *Inferred* status.
          headers: *success-headers
        "401": { $ref: "#/components/responses/KeyRefused" }
        "404": { $ref: "#/components/responses/NotFound" }
        "429": { $ref: "#/components/responses/RateLimited" }
        4XX: { $ref: "#/components/responses/Refused" }
        5XX: { $ref: "#/components/responses/ServerFailure" }

components:
  securitySchemes:
    apiKey:
      type: http
      scheme: bearer
      description: A key starts with `so_` and belongs to exactly one site, so no URL names a site.

  parameters:
    After:
      name: after
      in: query
      description: >-
        The opaque `nextCursor` of the page before. *Unknown*: whether a cursor outlives the
        deletion of its row.
      schema: { type: string, format: uuid }
    Limit:
      name: limit
      in: query
      description: The most rows that the page may hold.
      schema: { type: integer, minimum: 1, maximum: 100, default: 50 }
    MemberId:
      name: memberId
      in: path
      required: true
      description: The member's id.
      schema: { type: string, format: uuid }
    GroupId:
      name: groupId
      in: path
      required: true
      description: The group's id.
      schema: { type: string, format: uuid }

  headers:
    Location:
      description: >-
        Sent with every successful POST but the bulk call. For a login link it names the member's
        login links, and for a group's new member the membership. *Unknown*: its exact form.
      schema: { type: string }
      example: /api/v1/members/3f1c9a52-7be4-4d0a-9c36-5d8e21b7a640
    RateLimitLimit:
      description: The allowance of the current window.
      schema: { type: integer }
      example: 600
    RateLimitRemaining:
      description: What is left of that allowance.
      schema: { type: integer }
      example: 599
    RateLimitReset:
      description: The end of the current window, in Unix seconds.
      schema: { type: integer, format: int64 }
      example: 1772442960
    RequestId:
      description: Unique to the request.
      schema: { type: string, format: uuid }
      example: 9b2e6d14-0c5f-4a87-b3d1-6e7f40a9c825

  responses:
    InvalidInput:
      description: "The input is invalid. *Unknown*: whether the status is 400 or 422."
      content: &error-body
        application/json:
          schema: { $ref: "#/components/schemas/ErrorResponse" }
    KeyRefused:
      description: The key is missing or wrong. *Inferred* status.
      content:
        application/json:
          schema: { $ref: "#/components/schemas/ErrorResponse" }
          example: { error: No API key was sent. }
    Forbidden:
      description: >-
        `accessGroupIds` has a scope group, or the site's plan has no access groups. *Inferred* for
        a scope group, from the single-member create. *Unknown*: what such a plan answers.
      content: *error-body
    ReadOnlyGroup:
      description: >-
        A group in the request is a read-only scope group, or the site's plan has no access groups.
        *Unknown*: what such a plan answers.
      content: *error-body
    NoGroups:
      description: >-
        The site's plan has no access groups. They need one of the higher plans. *Unknown*: what the
        API answers on the others.
      content: *error-body
    NotFound:
      description: The site has nothing with this id. *Inferred* status.
      content: *error-body
    NameTaken:
      description: The site already has a group with this name. *Inferred* for a change of name.
      content: *error-body
    AddressTaken:
      description: The site already has a member with this address.
      content: *error-body
    AlreadyInGroup:
      description: The member is in the group already.
      content: *error-body
    RateLimited:
      description: >-
        The window's allowance is spent. *Inferred* status. *Unknown*: whether this reply, or any
        other error, carries the rate-limit headers.
      headers:
        Retry-After:
          description: "Seconds to wait, or an HTTP date. *Unknown*: whether it is sent."
          schema: { type: string }
      content: *error-body
    Refused:
      description: The request is refused for another reason. *Inferred*.
      content: *error-body
    ServerFailure:
      description: The server or a gateway failed, and the request may have taken effect. *Inferred*.
      content: *error-body

  schemas:
    BulkCreateRequest:
      type: object
      description: A batch of members to create.
      required: [members]
      properties:
        members:
          type: array
          description: The members to create.
          minItems: 1
          maxItems: 500
          items: { $ref: "#/components/schemas/NewMember" }
        accessGroupIds:
          type: array
          description: Custom groups that every created member joins. Scope groups are not allowed.
          items: { type: string, format: uuid }

    NewMember:
      type: object
      description: One member to create.
      required: [email]
      properties:
        email:
          type: string
          format: email
          description: The member's address. It is stored in lower case.
        displayName:
          type: string
          nullable: true
          description: The name to show for the member.
        paid:
          type: boolean
          default: false
          description: Flags the member as a payer.

    BulkCreateResponse:
      type: object
      description: What became of a batch.
      required: [data, summary]
      properties:
        data:
          type: array
          description: One result for each item submitted.
          items: { $ref: "#/components/schemas/BulkResult" }
        summary: { $ref: "#/components/schemas/BulkSummary" }

    BulkResult:
      type: object
      description: >-
        What became of one item. `member` is present only with `created`, and `error` only with
        `conflict` or `error`.
      required: [email, status]
      properties:
        email:
          type: string
          format: email
          description: "Echo of the input address. *Unknown*: whether as sent or normalised."
        status: { $ref: "#/components/schemas/BulkStatus" }
        member: { $ref: "#/components/schemas/Member" }
        error: { $ref: "#/components/schemas/ErrorDetail" }

    BulkStatus:
      type: string
      description: "`conflict` means that the address is taken, and `error` any other failure."
      enum: [created, conflict, error]

    BulkSummary:
      type: object
      description: The tally of a batch.
      required: [total, created, failed]
      properties:
        total: { type: integer, description: Items submitted. }
        created: { type: integer, description: Items created. }
        failed: { type: integer, description: Conflicts plus errors. }

    Member:
      type: object
      description: >-
        A member of the site. Every member who logs in can open the pages that are set to sign-up or
        invitation.
      required: [id, email]
      properties:
        id: { type: string, format: uuid, description: Unique. }
        email:
          type: string
          format: email
          description: In lower case, and unique within the site.
        displayName: { type: string, nullable: true, description: Null when not set. }
        status: { $ref: "#/components/schemas/MemberStatus" }
        verified:
          type: boolean
          nullable: true
          description: Whether the member has followed a login link. Null when not known.
        paid:
          type: boolean
          nullable: true
          description: >-
            Flags a payer. Set by hand or through the API. *Inferred*: it is only a label, and closes
            no page.
        registeredAt:
          type: string
          format: date-time
          nullable: true
          description: The first use of a login link, or the time of being added.
        lastLoginAt:
          type: string
          format: date-time
          nullable: true
          description: The latest login by link.
        createdAt:
          type: string
          format: date-time
          nullable: true
          description: When the record was made.
        updatedAt:
          type: string
          format: date-time
          nullable: true
          description: When the record last changed.

    CreateMemberRequest:
      type: object
      description: One member to create, and its groups.
      required: [email]
      properties:
        email:
          type: string
          format: email
          description: The member's address. It is trimmed, and stored in lower case.
        displayName:
          type: string
          nullable: true
          description: The name to show for the member.
        paid:
          type: boolean
          default: false
          description: Flags the member as a payer.
        accessGroupIds:
          type: array
          description: Custom groups that the member joins. Scope groups are not allowed.
          items: { type: string, format: uuid }

    MemberUpdate:
      type: object
      description: Changes to a member, at least one. A field that is left out keeps its value.
      anyOf:
        - required: [email]
        - required: [displayName]
        - required: [paid]
        - required: [status]
      properties:
        email: { type: string, format: email, description: The new address. }
        displayName: { type: string, nullable: true, description: The new name. Null clears it. }
        paid: { type: boolean, description: Flags the member as a payer. }
        status: { $ref: "#/components/schemas/MemberStatus" }

    SortOrder:
      type: string
      description: The direction of a sort, which is `desc` by default. `asc` is *Inferred*.
      enum: [asc, desc]

    NewLoginLink:
      type: object
      description: What to do with a login link.
      properties:
        sendEmail:
          type: boolean
          default: true
          x-client-explicit: true
          description: Whether the link is mailed to the member. False asks for it in the reply.
        redirectPath: { type: string, description: Where on the site the link leads. }

    LoginLink:
      type: object
      description: A login link. `url` and `expiresAt` are there only when no mail was sent.
      properties:
        memberId: { type: string, format: uuid, description: Whom it logs in. }
        status: { $ref: "#/components/schemas/LoginLinkStatus" }
        url:
          type: string
          format: password
          description: The link. It logs its holder in, so it is a secret.
        expiresAt:
          type: string
          format: date-time
          description: When the link stops working, 24 hours after it was made. *Inferred* type.

    LoginLinkStatus:
      type: string
      description: "`sent` means that the link was mailed, and `created` that it is in the reply."
      enum: [sent, created]

    LoginLinkResponse:
      type: object
      description: One login link.
      required: [data]
      properties:
        data: { $ref: "#/components/schemas/LoginLink" }

    MemberStatus:
      type: string
      description: >-
        Blocked members cannot enter the site. *Inferred*: a bulk create starts members as `active`,
        as the single-member create does.
      enum: [active, blocked]

    MemberDetail:
      description: A member, with the groups that it belongs to.
      allOf:
        - $ref: "#/components/schemas/Member"
        - type: object
          properties:
            accessGroups:
              type: array
              description: The groups that the member belongs to.
              items: { $ref: "#/components/schemas/AccessGroupRef" }

    MemberResponse:
      type: object
      description: One member.
      required: [data]
      properties:
        data: { $ref: "#/components/schemas/MemberDetail" }

    MemberPage:
      type: object
      description: A page of members.
      required: [data, pagination]
      properties:
        data:
          type: array
          description: The rows of this page.
          items: { $ref: "#/components/schemas/Member" }
        pagination: { $ref: "#/components/schemas/Pagination" }

    Pagination:
      type: object
      description: The way to the next page.
      required: [hasMore]
      properties:
        hasMore: { type: boolean, description: Whether another page follows. }
        nextCursor:
          type: string
          format: uuid
          nullable: true
          description: The `after` of the next page. Null on the last one.

    AccessGroup:
      type: object
      description: >-
        A group of members. It opens a page only once the owner has named it in a rule and published
        the site. *Unknown*: whether the API shows the two built-in groups, "All Members" and
        "Individual Member".
      required: [id, name]
      properties:
        id: { type: string, format: uuid, description: Unique. }
        name: { type: string, description: Unique within the site. }
        description: { type: string, nullable: true, description: Null when not set. }
        type: { $ref: "#/components/schemas/AccessGroupType" }
        memberCount: { type: integer, description: How many members the group has. }
        createdAt:
          type: string
          format: date-time
          nullable: true
          description: When the record was made.
        updatedAt:
          type: string
          format: date-time
          nullable: true
          description: When the record last changed.

    AccessGroupType:
      type: string
      description: Scope groups come from Notion collections, and are read-only in the API.
      enum: [custom, scope]

    AccessGroupRef:
      type: object
      description: A group that a member belongs to. *Inferred* key names.
      properties:
        id: { type: string, format: uuid, description: The group's id. }
        name: { type: string, description: The group's name. }

    NewAccessGroup:
      type: object
      description: A custom group to create.
      required: [name]
      properties:
        name: { type: string, minLength: 1, maxLength: 100, description: Unique within the site. }
        description:
          type: string
          nullable: true
          maxLength: 500
          description: What the group is for.

    AccessGroupUpdate:
      type: object
      description: Changes to a group, at least one. A field that is left out keeps its value.
      anyOf:
        - required: [name]
        - required: [description]
      properties:
        name: { type: string, minLength: 1, maxLength: 100, description: Unique within the site. }
        description:
          type: string
          nullable: true
          maxLength: 500
          description: What the group is for. Null clears it.

    NewGroupMember:
      type: object
      description: A member to add to a group.
      required: [memberId]
      properties:
        memberId: { type: string, format: uuid, description: The member's id. }

    AccessGroupResponse:
      type: object
      description: One group.
      required: [data]
      properties:
        data: { $ref: "#/components/schemas/AccessGroup" }

    AccessGroupPage:
      type: object
      description: A page of groups.
      required: [data, pagination]
      properties:
        data:
          type: array
          description: The rows of this page.
          items: { $ref: "#/components/schemas/AccessGroup" }
        pagination: { $ref: "#/components/schemas/Pagination" }

    Health:
      type: object
      description: The state of the API.
      required: [status]
      properties:
        status: { type: string, example: ok, description: "`ok` when the API is up." }

    Site:
      type: object
      description: The site that a key belongs to.
      required: [slug]
      properties:
        id: { type: string, format: uuid, description: Unique. }
        status:
          type: string
          description: "The site's state, such as `published` or `draft`. *Unknown*: its other values."
        domain: { type: string, nullable: true, description: Null when the site has none. }
        slug: { type: string, description: The site's short name. }
        title: { type: string, nullable: true, description: Null when not set. }

    SiteResponse:
      type: object
      description: One site.
      required: [data]
      properties:
        data: { $ref: "#/components/schemas/Site" }

    Webhook:
      type: object
      description: A URL that is told of events on the site.
      properties:
        id: { type: string, format: uuid, description: Unique. }
        name: { type: string, description: The webhook's label. }
        url: { type: string, description: Where events are sent. }
        events:
          type: array
          description: The types of the events that are sent. They may include newer ones than `EventType` has.
          items: { type: string }
        active: { type: boolean, description: Whether events are being sent. }
        secretPrefix: { type: string, description: The start of the signing secret. }
        managedBy:
          type: string
          nullable: true
          description: What manages the webhook, if anything does.
        createdAt:
          type: string
          format: date-time
          nullable: true
          description: When the record was made.
        updatedAt:
          type: string
          format: date-time
          nullable: true
          description: When the record last changed.

    NewWebhook:
      type: object
      description: A webhook to create.
      required: [url, events]
      properties:
        url: { type: string, pattern: "^https://[^/]", description: Where to send events. HTTPS only. }
        events:
          type: array
          minItems: 1
          description: The events to send.
          items: { $ref: "#/components/schemas/EventType" }
        name: { type: string, description: The webhook's label. }
        managedBy: { type: string, description: What manages the webhook. }

    EventType:
      type: string
      description: A kind of event. A request may name only these nine.
      enum:
        - member.created
        - member.updated
        - member.auth
        - member.deleted
        - access-group.created
        - access-group.updated
        - access-group.deleted
        - access-group.member.added
        - access-group.member.removed

    WebhookEvent:
      type: object
      description: |-
        The body of a delivery to a webhook. Its `X-Webhook-Signature` header is `sha256=` and then,
        in hex, the HMAC-SHA256 of the raw body, keyed with the UTF-8 bytes of the webhook's secret.
        Deliveries may come in any order.
      required: [id, type]
      properties:
        id:
          type: string
          format: uuid
          description: A delivery that fails or times out is sent again with the same id.
        type:
          description: What has happened. New types may appear.
          anyOf:
            - $ref: "#/components/schemas/EventType"
            - type: string
        timestamp: { type: string, format: date-time, description: The time of the event. }
        version: { type: string, example: "1", description: The version of this format. }
        siteId: { type: string, format: uuid, description: The site's id. *Inferred* format. }
        data: { type: object, description: "The details. *Unknown*: what it holds for each type." }

    CreatedWebhook:
      description: A new webhook, with the secret that no later reply holds.
      allOf:
        - $ref: "#/components/schemas/Webhook"
        - type: object
          properties:
            secret: { type: string, format: password, description: The signing secret. }

    CreatedWebhookResponse:
      type: object
      description: One new webhook.
      required: [data]
      properties:
        data: { $ref: "#/components/schemas/CreatedWebhook" }

    WebhookResponse:
      type: object
      description: One webhook.
      required: [data]
      properties:
        data: { $ref: "#/components/schemas/Webhook" }

    WebhookPage:
      type: object
      description: A page of webhooks.
      required: [data, pagination]
      properties:
        data:
          type: array
          description: The rows of this page.
          items: { $ref: "#/components/schemas/Webhook" }
        pagination: { $ref: "#/components/schemas/Pagination" }

    ErrorResponse:
      type: object
      description: The body of an error.
      required: [error]
      properties:
        error: { $ref: "#/components/schemas/ErrorContent" }

    ErrorContent:
      description: >-
        Plain text is documented for a missing key. *Inferred*: other errors may have a code and a
        message.
      oneOf:
        - type: string
        - $ref: "#/components/schemas/ErrorDetail"

    ErrorDetail:
      type: object
      description: Why something failed.
      properties:
        code: { type: string, description: "For programs. *Unknown*: every value." }
        message: { type: string, description: For people. }
