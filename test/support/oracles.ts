// What each pattern should answer, worked out from the generated records alone. `undefined` means 404.
import { plainNumber } from "../../src/dynamodb/normalise.js";

type Data = Record<string, any[]>;
type Oracle = Record<string, (data: Data, params: any) => unknown>;

const matching = (rows: any[], params: any, ...fields: string[]) =>
  rows.filter((row) => fields.every((field) => String(row[field]) === String(params[field])));
const one = (rows: any[], params: any, ...fields: string[]) => matching(rows, params, ...fields)[0];
const by = (rows: any[], ...fields: string[]) =>
  rows.toSorted(
    (a, b) => fields.map((field) => (a[field] < b[field] ? -1 : +(a[field] > b[field]))).find(Boolean) ?? 0,
  );
const remove = (data: Data, entity: string, row: any) => {
  data[entity] = data[entity].filter((other) => other !== row);
};

/** A parent's children in the given order, within the date range if there is one. */
const children =
  (parent: string, child: string, ...order: string[]) =>
  (data: Data, params: any) => {
    const inRange = ({ date }) => !params.from || (date.slice(0, 10) >= params.from && date.slice(0, 10) <= params.to);
    return (
      one(data[parent], params, `${parent}Id`) &&
      by(matching(data[child], params, `${parent}Id`).filter(inRange), ...order)
    );
  };
const itself = (entity: string) => (data: Data, params: any) => one(data[entity], params, `${entity}Id`);
const withAll = (parent: Oracle[string], parts: Oracle) => (data: Data, params: any) =>
  parent(data, params) && {
    ...(parent(data, params) as object),
    ...Object.fromEntries(Object.entries(parts).map(([name, part]) => [name, part(data, params)])),
  };
const adds = (entity: string) => (data: Data, params: any) => data[entity].push(params);

const orderItems = children("order", "orderItem", "productId");
const invoices = children("order", "invoice", "invoiceId");
const shipments = children("order", "shipment", "shipmentId");
const comments = children("post", "comment", "commentId");
const postLikes = (data: Data, params: any) =>
  children("post", "like", "likeId")(data, params)?.filter(({ commentId }) => !commentId);
const feedback = (data: Data, params: any) =>
  one(data.project, params, "userId", "projectId") && by(matching(data.feedback, params, "projectId"), "feedbackId");
const tenantOrders = (data: Data, params: any) =>
  children(
    "tenant",
    "order",
    "orderId",
  )(data, params)?.map((order) => ({ ...order, amount: plainNumber(order.amount) }));
const service = (entity: string, name: string): Oracle => ({
  [`get${name}`]: (data, params) => one(data[entity], params, "tenantId", "id"),
  [`delete${name}`]: (data, params) => remove(data, entity, one(data[entity], params, "tenantId", "id")),
  [`put${name}`]: (data, params) => {
    remove(data, entity, one(data[entity], params, "tenantId", "id"));
    data[entity].push(params);
  },
});

/** A write's function changes `data`. It returns "refused" if the write should be refused. */
const accountPayments = children("account", "payment", "paymentId");

export const ORACLES: Record<string, Oracle> = {
  "customers-orders": {
    customer: itself("customer"),
    orders: children("customer", "order", "orderId"),
    customerWithOrders: withAll(itself("customer"), { orders: children("customer", "order", "orderId") }),
    placeOrder: adds("order"),
  },
  "online-shop": {
    getCustomerByCustomerId: itself("customer"),
    getProductByProductId: itself("product"),
    getWarehouseByWarehouseId: itself("warehouse"),
    getProductInventoryByProductId: children("product", "warehouseItem", "warehouseId"),
    getOrderDetailsByOrderId: withAll(itself("order"), {
      items: orderItems,
      invoices,
      shipments,
      shipmentItems: children("order", "shipmentItem", "shipmentItemId"),
    }),
    getProductByOrderId: orderItems,
    getInvoiceByOrderId: invoices,
    getShipmentByOrderId: shipments,
    getOrderByProductIdForDateRange: children("product", "orderItem", "date", "orderId"),
    getInvoiceByInvoiceId: itself("invoice"),
    getPaymentByInvoiceId: (data, params) => itself("invoice")(data, params)?.payments,
    getShipmentDetailsByShipmentId: withAll(itself("shipment"), {
      items: children("shipment", "shipmentItem", "productId", "shipmentItemId"),
    }),
    getShipmentByWarehouseId: children("warehouse", "shipment", "shipmentId"),
    getProductInventoryByWarehouseId: children("warehouse", "warehouseItem", "productId"),
    getInvoiceByCustomerIdForDateRange: children("customer", "invoice", "date", "invoiceId"),
    getProductsByCustomerIdForDateRange: children("customer", "orderItem", "date", "orderId", "productId"),
    placeOrder(data, { lines: [line], invoiceId, ...order }) {
      const amount = line.price * line.quantity;
      data.order.push(order);
      data.orderItem.push({ ...order, ...line });
      data.invoice.push({
        ...order,
        invoiceId,
        amount,
        payments: [{ Type: "Card", Amount: amount, Data: `authorisation ${invoiceId}` }],
      });
    },
    adjustInventory(data, params) {
      one(data.warehouseItem, params, "productId", "warehouseId").quantity += params.change;
    },
  },
  "social-posts": {
    post: itself("post"),
    comments,
    likes: postLikes,
    commentLikes: (data, params) =>
      one(data.comment, params, "postId", "commentId") && by(matching(data.like, params, "commentId"), "likeId"),
    postWithEverything: withAll(itself("post"), {
      comments,
      likes: (data, params) => [
        ...by(
          matching(data.like, params, "postId").filter(({ commentId }) => commentId),
          "commentId",
          "likeId",
        ),
        ...postLikes(data, params),
      ],
    }),
    addComment: adds("comment"),
    likePost: adds("like"),
  },
  feedback: {
    projects: (data, params) =>
      one(data.project, params, "userId") && by(matching(data.project, params, "userId"), "projectId"),
    feedback,
    feedbackById: (data, params) => one(data.feedback, params, "userId", "projectId", "feedbackId"),
    feedbackByStatus: (data, params) =>
      feedback(data, params) && by(matching(feedback(data, params), params, "status"), "createdAt", "feedbackId"),
    updateStatus: (data, params) => Object.assign(one(data.feedback, params, "feedbackId"), params),
    toggleCollecting: (data, params) => Object.assign(one(data.project, params, "projectId"), params),
    submit: (data, params) =>
      one(data.project, params, "projectId").isCollectingFeedback
        ? data.feedback.push({ ...params, status: "open", updatedAt: params.createdAt })
        : "refused",
  },
  forms: {
    feed: (data, { now }) =>
      by(data.form, "createdAt", "username")
        .map(({ questions, ...header }) => ({ ...header, expiresAt: header.createdAt + 28 * 86_400 }))
        .filter(({ expiresAt }) => expiresAt > now)
        .reverse()
        .slice(0, 25),
    myForms: (data, params) =>
      one(data.balance, params, "username") && by(matching(data.form, params, "username"), "createdAt"),
    loadForm: (data, params) => one(data.form, params, "username", "createdAt", "formId"),
    myTokens: (data, params) => one(data.balance, params, "username"),
    createForm: adds("form"),
    responses: (data, params) =>
      one(data.form, params, "username", "createdAt", "formId") &&
      by(matching(data.response, params, "formId"), "respondent").map(({ respondent, answers }) => ({
        respondent,
        answers,
      })),
    respond(data, params) {
      data.response.push(params);
      data.balance.push({ username: params.respondent, tokens: 1 });
    },
  },
  payments: {
    account: (data, params) => one(data.account, params, "accountId"),
    signIn(data, params) {
      const account = one(data.account, params, "email");
      return account && { accountId: account.accountId };
    },
    overview(data, params) {
      const account = one(data.account, params, "accountId");
      return account && { ...account, payments: accountPayments(data, params).reverse().slice(0, 10) };
    },
    statement: (data, params) =>
      accountPayments(data, params)?.filter(({ paymentId }) => paymentId.slice(0, 7) === params.month),
    byReference: (data, params) => one(data.payment, params, "accountId", "reference"),
    search: (data, params) =>
      by(matching(data.payment, params, "merchantId", "status"), "amount", "paymentId")
        .filter(({ amount }) => amount >= params.minAmount && amount <= params.maxAmount)
        .map(({ accountId, paymentId, amount }) => ({ accountId, paymentId, amount })),
    trail: (data, params) =>
      one(data.event, params, "paymentId") && by(matching(data.event, params, "paymentId"), "at"),
    pay(data, { evidence, ...payment }) {
      const payer = one(data.account, payment, "accountId");
      if (payer.balance < payment.amount) return "refused";
      payer.balance -= payment.amount;
      one(data.account, { accountId: payment.merchantId }, "accountId").balance += payment.amount;
      data.payment.push({ ...payment, status: "pending" });
      data.event.push({
        paymentId: payment.paymentId,
        at: payment.paymentId.slice(0, 24),
        status: "pending",
        evidence,
      });
    },
    setStatus(data, { paymentId, at, status, evidence }) {
      one(data.payment, { paymentId }, "paymentId").status = status;
      data.event.push({ paymentId, at, status, evidence });
    },
  },
  tenants: {
    user: (data, params) => one(data.user, params, "tenantId", "userId"),
    orders: tenantOrders,
    usersAndOrders: withAll((data, params) => itself("tenant")(data, params) && {}, {
      users: children("tenant", "user", "userId"),
      orders: tenantOrders,
    }),
    addUser: adds("user"),
    addOrder: adds("order"),
  },
  "pool-silo": { ...service("product", "Product"), ...service("order", "Order") },
};
